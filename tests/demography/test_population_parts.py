"""Populations that are given by subgroup, or for very few ages."""

import numpy as np
import pytest

from tests.demography.reading import population

pytestmark = pytest.mark.quick


def test_the_whole_is_known_though_one_part_has_a_later_year(tmp_path):
    sizes = {("North", 2020): 300, ("South", 2020): 700, ("Country", 2020): 1000, ("North", 2030): 500}
    rows = [
        f"{region},{year},{sex},{age},{people}"
        for (region, year), people in sizes.items()
        for sex in ("male", "female")
        for age in range(40, 60)
    ]
    (tmp_path / "people.csv").write_text("\n".join(["subgroup,year,sex,age,population", *rows]))
    assert population(tmp_path, files="people.csv").as_given("male", 2020)[45] == 1000


def test_a_year_may_have_only_one_old_age(tmp_path):
    rows = [f"2020,{sex},{age},100" for sex in ("male", "female") for age in range(70, 91)]
    (tmp_path / "people.csv").write_text("\n".join(["year,sex,age,population", *rows, "2021,male,90,80"]))
    assert np.nansum(population(tmp_path, files="people.csv").as_given("male", 2021)) == 80
