"""The parts of a study that describe a policy: risk factors, scenarios, and what health and money are worth."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from chronic_db.constants import OLDEST
from chronic_db.study.values import (
    Amount,
    AmountByAge,
    ByAge,
    Expression,
    Positive,
    Section,
    Sex,
    Share,
    ShareByAge,
    ShareOfSome,
    Span,
    Text,
    Texts,
    as_list,
)


class RiskFactor(Section):
    """This gives the shares exposed at each level above the reference, before and after, and their relative risks."""

    before: Annotated[list[Share], BeforeValidator(as_list)]
    after: Annotated[list[Share], BeforeValidator(as_list)]
    relative_risk: Annotated[list[Positive], BeforeValidator(as_list)]

    @model_validator(mode="after")
    def _levels_agree(self) -> Self:
        """Check that the three lists are equally long, and that no more than everybody is exposed."""
        if not len(self.before) == len(self.after) == len(self.relative_risk):
            raise ValueError("`before`, `after` and `relative_risk` need one number for each level of exposure")
        if max(sum(self.before), sum(self.after)) > 1 + 1e-9:
            raise ValueError("the shares exposed add up to more than 1")
        return self

    @property
    def incidence(self) -> float:
        """Give the factor by which the change in exposure multiplies incidence: 1 less the potential impact fraction.

        It is the mean relative risk after the change, over the mean relative risk before it.
        """
        return self._mean_risk(self.after) / self._mean_risk(self.before)

    def _mean_risk(self, exposed: list[float]) -> float:
        """Give the mean relative risk when these shares are at each level: 1 + sum(share * (relative risk - 1))."""
        return 1 + sum(share * (risk - 1) for share, risk in zip(exposed, self.relative_risk))


class SurveyedFactor(Section):
    """This is a risk factor whose level the survey asks of each person."""

    level: Expression
    reference: Text
    label: str | None = None
    weight: Expression | None = None
    relative_risk: dict[str, dict[str, Positive | ByAge]] = {}
    other_deaths: dict[str, Positive | ByAge] = {}
    lag: dict[str, Amount] = {}


class Change(Section):
    """This is one change that a scenario makes: to a condition's rates or, with `factor`, to people's levels of it."""

    condition: str = ""
    factor: str = ""
    origin: Text = Field(default="", alias="from")
    to: Text = ""
    share: Share = 1
    incidence: Amount = 1
    mortality: Amount = 1
    excess_mortality: Amount = 1
    recovery: Amount = 1
    cure: ShareOfSome = 0
    risk_factor: RiskFactor | None = None
    coverage: Share | dict[str, Share] = 1
    subgroup: Texts = []
    ages: Span = [0, OLDEST]
    sex: Sex | None = None
    from_year: int | None = None
    until_year: int | None = None
    fade: Amount = 0
    lasts: bool = False

    @property
    def covered(self) -> float:
        """Give the share of the people aimed at whom the change reaches.

        A change that has a coverage for each subgroup must first be taken `apart`.
        """
        assert not isinstance(self.coverage, dict)
        return self.coverage

    def apart(self) -> list["Change"]:
        """Split this into changes that each have one coverage, and are either for everybody or for one subgroup.

        A `coverage` by subgroup gives one change for each subgroup whose share is above 0.
        """
        if isinstance(self.coverage, dict):
            reached = {name: share for name, share in self.coverage.items() if share}
        elif self.subgroup:
            reached = dict.fromkeys(self.subgroup, self.coverage)
        else:
            return [self]
        return [self.model_copy(update={"subgroup": [name], "coverage": share}) for name, share in reached.items()]

    @property
    def factors(self) -> tuple[float, ...]:
        """Give the factors on onset, deaths, excess deaths and recovery, and the share left uncured in a year.

        Each is an average over the people reached and the rest, so a factor f becomes 1 - coverage * (1 - f).
        """
        incidence = self.incidence * (self.risk_factor.incidence if self.risk_factor else 1)
        factors = incidence, self.mortality, self.excess_mortality, self.recovery, 1 - self.cure
        return tuple(1 - self.covered * (1 - factor) for factor in factors)

    @model_validator(mode="after")
    def _ends_soundly(self) -> Self:
        """Check that the change does not end before it starts, and does not both last and fade."""
        if self.from_year is not None and self.until_year is not None and self.until_year < self.from_year:
            raise ValueError("`until_year` is the last year in which it acts, so it cannot be before `from_year`")
        if self.lasts and self.fade:
            raise ValueError("an effect either `lasts` or has a `fade`. Remove one")
        return self

    @model_validator(mode="after")
    def _aims_once(self) -> Self:
        """Check that subgroups are named by `subgroup` or by a `coverage` for each, and not by both."""
        if self.subgroup and isinstance(self.coverage, dict):
            raise ValueError("a `coverage` for each subgroup says whom it reaches. Remove `subgroup`")
        if isinstance(self.coverage, dict) and not self.coverage:
            raise ValueError("its `coverage` is empty. Give a share, or one for each subgroup")
        return self

    @model_validator(mode="after")
    def _changes_something(self) -> Self:
        """Check that this is either a whole move between a risk factor's levels, or a change to a condition's rates.

        `origin` is the key that the study writes as `from`. A move takes a `share` of the people at that level of the
        `factor`, such as smokers, to the level `to`.
        """
        given = self.model_fields_set
        of_rates = given & {"incidence", "mortality", "excess_mortality", "recovery", "cure", "risk_factor"}
        if given & {"factor", "origin", "to", "share"}:
            is_whole_move = self.factor and self.origin and self.to and "share" in given
            if self.condition or of_rates or not is_whole_move:
                raise ValueError(
                    "a move between levels has `factor`, `from`, `to` and `share`, and no `condition` or rate"
                )
        elif not self.condition:
            raise ValueError("give the `condition` whose rates change, or the `factor` whose levels do")
        elif not of_rates:
            raise ValueError(
                "give one of `incidence`, `mortality`, `excess_mortality`, `recovery`, `cure` or `risk_factor`"
            )
        return self


class Scenario(Section):
    label: str | None = None
    changes: list[Change] = Field(min_length=1)
    annual_cost: Amount | AmountByAge | None = None
    participant_cost: Amount | AmountByAge | None = None
    start_cost: Amount | None = None

    @property
    def has_costs(self) -> bool:
        return any(cost is not None for cost in (self.annual_cost, self.participant_cost, self.start_cost))

    @property
    def is_targeted(self) -> bool:
        """Say whether the scenario treats subgroups differently."""
        return any(change.subgroup or isinstance(change.coverage, dict) for change in self.changes)

    @property
    def changes_apart(self) -> list[Change]:
        """List the scenario's changes, split so that each has one coverage and one subgroup at most."""
        return [part for change in self.changes for part in change.apart()]

    def within(self, subgroup: str) -> "Scenario":
        """Give the scenario with only the changes that reach one subgroup.

        For "all", which stands for everybody, those are the changes that are aimed at no subgroup in particular.
        """
        if not self.is_targeted:
            return self
        reaching = [change for change in self.changes_apart if change.subgroup in ([], [subgroup])]
        return self.model_copy(update={"changes": reaching})


class Economics(Section):
    discount_rate: Annotated[float, Field(ge=0, lt=1)] = 0
    health_discount_rate: Annotated[float, Field(ge=0, lt=1)] | None = None
    threshold: Amount | None = None
    unit_costs: dict[str, Amount | AmountByAge] = {}
    other_costs: Amount | AmountByAge | None = None
    baseline_quality: Share | ShareByAge | None = None
    currency: Annotated[str, Field(min_length=1)] | None = None
    price_year: int | None = None
    alternatives: Annotated[Texts, Field(min_length=1)] | None = None

    @property
    def rate_for_health(self) -> float:
        """Give the yearly discount rate for health, which is that for money unless the study gives another."""
        return self.discount_rate if self.health_discount_rate is None else self.health_discount_rate
