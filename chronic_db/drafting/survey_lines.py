"""The lines of a drafted study file that describe its surveys: the waves, their columns and the conditions."""

from chronic_db.drafting.draft import ROLES, ConditionGuess, Guess, WaveDraft
from chronic_db.errors import listing
from chronic_db.formats.spelling import name_key
from chronic_db.records.section import columns_used
from chronic_db.study.request import toml_value

_AT_FIRST = 4  # conditions switched on; the rest are offered
_NEEDED = ("sex", "age")


def survey_lines(waves: list[WaveDraft], names: list[set[str]]) -> list[str]:
    """`names` are the columns of each wave. Where waves name a thing differently, each derives it under one name."""
    derived: list[dict[str, str]] = [{} for _ in waves]

    def shared(name: str, expressions: list[str | None]) -> str:
        """One expression that serves every wave."""
        known = [text for text in expressions if text]
        if len(set(known)) == 1:
            for own, text, columns in zip(derived, expressions, names):
                if not text:
                    own |= dict.fromkeys(sorted(columns_used(known[:1]) - columns), "?")
            return known[0]
        for own, text in zip(derived, expressions):
            own[name] = text or "?"
        return name

    body = ["", "[columns]"]
    for role in ROLES:
        guesses = [wave.columns.get(role) for wave in waves]
        usable = [guess.expression if guess and not guess.doubt else None for guess in guesses]
        first = next((guess for guess in guesses if guess and guess.doubt), next(filter(None, guesses), None))
        if first and not first.doubt and (all(usable) or role in (*_NEEDED, "weight")):
            body.append(f"{role} = {toml_value(shared(f'its_{role}', usable))}  # GUESS: {first.comment}")
        else:
            body.append(_unsettled_column(role, first))
    body += [
        "",
        "# A person who matches neither `yes` nor `no` is left out, and counted.",
        "# A reference `hazard_ratio` is that of US adults; a number of your own will do as well.",
        *dict.fromkeys(f"# {wave.caution}" for wave in waves if wave.caution),
    ]
    chosen = _switched_on(waves)
    for name in dict.fromkeys(name for wave in waves for name in wave.conditions):
        own = [wave.conditions.get(name) for wave in waves]
        first_guess = next((one for one in own if one and one.doubt), next(filter(None, own)))
        yes, no = first_guess.yes, first_guess.no
        if name in chosen:
            yes = shared(f"has_{name}", [one.yes if one else None for one in own])
            no = shared(f"free_of_{name}", [one.no if one else None for one in own])
        lacking = [wave.name for wave, one in zip(waves, own) if not one]
        body += ["", *_condition_lines(name, first_guess, yes, no, name in chosen, lacking, _one_onset(own))]
    body += dict.fromkeys(f"# TO DO: {question}" for wave in waves for question in wave.unanswered)
    if not chosen:
        body += [
            "",
            "[conditions.my_condition]  # TO DO: no column is surely a yes-or-no question on a condition",
            'yes = "YOUR_COLUMN = YES_CODE"',
            'no = "YOUR_COLUMN = NO_CODE"',
            '# hazard_ratio = "nhanes:diabetes"',
        ]
    return [*(line for wave, own in zip(waves, derived) for line in _wave_lines(wave, own, len(waves) > 1)), *body]


def _switched_on(waves: list[WaveDraft]) -> list[str]:
    """The conditions that no wave casts doubt on: those that every wave has, or failing any, those of the first."""
    sound = [
        name
        for name in waves[0].conditions
        if not any(wave.conditions[name].doubt for wave in waves if name in wave.conditions)
    ]
    everywhere = [name for name in sound if all(name in wave.conditions for wave in waves)]
    return (everywhere or sound)[:_AT_FIRST]


def _one_onset(own: list[ConditionGuess | None]) -> Guess | None:
    onsets = [one.onset for one in own if one]
    alike = all(onset and onsets[0] and onset.expression == onsets[0].expression for onset in onsets)
    return onsets[0] if alike else None


def _unsettled_column(role: str, guess: Guess | None) -> str:
    if guess:
        doubt = guess.doubt or "not every wave has it"
        return f"# {role} = {toml_value(guess.expression)}  # TO DO: {guess.comment}; but {doubt}"
    if role in _NEEDED:
        return f'{role} = "{role.upper()}"  # TO DO: name the {role} column'
    if role == "weight":
        return '# weight = "WEIGHT"  # TO DO: no weight column was found. Name it, or say "1" if there is none'
    return f'# {role} = "{role.upper()}"  # no {role} column was found'


def _condition_lines(
    name: str, guess: ConditionGuess, yes: str, no: str, is_on: bool, lacking: list[str], onset: Guess | None
) -> list[str]:
    heading = f"[conditions.{name}]"
    if guess.doubt:
        heading += f"  # TO DO: this may be the wrong question or codes, since {guess.doubt}"
    elif lacking and not is_on:
        heading += f"  # not found in {listing(lacking)}"
    lines = [heading, *(f"# {answer}" for answer in guess.answers)]
    lines += [f"yes = {toml_value(yes)}  # GUESS", f"no = {toml_value(no)}  # GUESS"]
    if guess.label:
        lines.append(f"label = {toml_value(guess.label)}")
    lines += [f"definition = {toml_value(guess.definition)}  # GUESS: put it in a reader's words"]
    lines += [f'hazard_ratio = "nhanes:{name}"']
    if onset:  # offered, and not switched on: recall suits diagnoses that last, and only the user knows which these are
        lines.append(
            f"# age_at_onset = {toml_value(onset.expression)}  # GUESS: {onset.comment}. It lets one survey"
            " show the trend."
        )
    return [line if is_on or line.startswith("#") else f"# {line}" for line in lines]


def _wave_lines(wave: WaveDraft, derived: dict[str, str], several: bool) -> list[str]:
    heading = f"[[survey]]  # GUESS: its names are those of {wave.instrument}" if wave.instrument else "[[survey]]"
    lines = ["", heading, f"name = {toml_value(wave.name)}", f"files = {toml_value(wave.files)}"]
    if wave.join_on:
        lines.append(f"join_on = {toml_value(wave.join_on)}  # GUESS: these files describe the same people")
    if wave.where:
        lines.append(f"where = {toml_value(wave.where)}  # GUESS: the people who were asked")
    if wave.year:
        lines.append(f"year = {wave.year:g}  # GUESS: the middle of its fieldwork")
    elif several:
        lines.append("# year = 2015.5  # TO DO: the middle of its fieldwork; the cohort model needs it")
    if "?" in derived.values():
        lines.append(f"# derive = {toml_value(derived)}  # TO DO: this wave's names for these")
    else:
        lines += [f"derive.{name_key(name)} = {toml_value(text)}" for name, text in derived.items()]
    return lines
