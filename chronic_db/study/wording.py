"""Write a condition's label as it should read inside an English sentence."""

import re

# Nothing in a label tells a name, as in "Parkinson's disease", from an ordinary word with a heading's capital. So a
# word loses its capital only if it is known to be ordinary: by its ending, or by being in this list.
_ORDINARY_ENDINGS = (
    *("itis", "osis", "asis", "emia", "oma", "pathy", "algia", "enia", "tion", "sion", "ment", "ness", "ity", "ism"),
    *("ic", "al", "ary", "atory", "ive", "ular"),
)
_ORDINARY_WORDS = """
    acute alcohol allergy and angina anxiety any artery asthma attack autoimmune back bipolar bladder blood bone bowel
    brain breast cancer cardiac cataract cholesterol colon current daily dementia dependence diabetes diagnosed disease
    disorder distress drug early eczema emphysema end epilepsy ever eye failure fair falls fatty fracture frailty gout
    headache health hearing heart high hip ill impaired incontinence injury insomnia joint kidney knee late limited
    limits liver living long loss low lung major mellitus migraine mild moderate mood multiple neck non of or other
    overweight pain poor prediabetes pressure prostate self serious severe sight skin sleep stage stomach stroke
    syndrome thyroid treated type ulcer undiagnosed weak
"""
_CAPITALISED = re.compile(r"\b[A-Z][a-z]+\b(?!['’]s)")


def in_a_sentence(label: str) -> str:
    """Take the capitals off a label's ordinary words. Names, abbreviations and other languages' words keep theirs.

    So "Parkinson's Disease" becomes "Parkinson's disease".
    """
    return _CAPITALISED.sub(_lowered_if_ordinary, label)


def _lowered_if_ordinary(match: re.Match[str]) -> str:
    """Give a matched word in lower case if its ending, or our list, shows that it is no name. Otherwise keep it."""
    lowered = match[0].lower()
    if lowered.endswith(_ORDINARY_ENDINGS) or lowered in _ORDINARY_WORDS.split():
        return lowered
    return match[0]
