"""Labels inside sentences."""

import pytest

from chronic_db.study.wording import in_a_sentence

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(
    ("label", "expected"),
    [
        ("Heart disease or stroke", "heart disease or stroke"),
        ("Coronary heart disease, angina or a heart attack", "coronary heart disease, angina or a heart attack"),
        ("Type 2 Diabetes", "type 2 diabetes"),
        ("Hepatitis B", "hepatitis B"),
        ("Osteoporosis", "osteoporosis"),
        ("Parkinson's Disease", "Parkinson's disease"),
        ("Non-Hodgkin lymphoma", "non-Hodgkin lymphoma"),
    ],
)
def test_ordinary_words_lose_their_capitals(label, expected):
    assert in_a_sentence(label) == expected


@pytest.mark.parametrize("label", ["COPD", "Alzheimer disease", "Crohn’s disease", "Down syndrome", "Demenz", "糖尿病"])
def test_names_abbreviations_and_other_languages_keep_theirs(label):
    assert in_a_sentence(label) == label
