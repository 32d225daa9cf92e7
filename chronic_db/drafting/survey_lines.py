"""Write the lines of a drafted study file that describe its surveys: the waves, their columns and the conditions."""

from dataclasses import dataclass

from chronic_db.drafting.draft import ROLES, ConditionGuess, Guess, WaveDraft
from chronic_db.errors import listing
from chronic_db.formats.spelling import name_key
from chronic_db.records.section import columns_used
from chronic_db.study.request import toml_value

_AT_FIRST = 4  # conditions switched on; the rest are offered
_NEEDED = ("sex", "age")


@dataclass
class _Derivations:
    """This collects what each wave must `derive`, so that one expression can serve them all."""

    columns: list[set[str]]  # the keys of each wave's column names
    by_wave: list[dict[str, str]]  # each wave's `derive`, with "?" where the user must fill it in

    def shared(self, name: str, expressions: list[str | None]) -> str:
        """Give one expression for all the waves, from each wave's own or None, and record what each must derive.

        To derive is to define a new column, under a wave's key `derive`. If the waves that have an expression agree, it
        is used, and the others must derive the columns that they lack. Otherwise every wave derives its own under
        `name`. A "?" is left for the user to fill in.
        """
        known = [text for text in expressions if text]
        if len(set(known)) == 1:
            for derive, text, columns in zip(self.by_wave, expressions, self.columns):
                if not text:
                    lacking = columns_used(known[:1]) - columns
                    derive |= dict.fromkeys(sorted(lacking), "?")
            return known[0]
        for derive, text in zip(self.by_wave, expressions):
            derive[name] = text or "?"
        return name


def survey_lines(waves: list[WaveDraft], names: list[set[str]]) -> list[str]:
    """Write each wave's [[survey]], then [columns], then the conditions. `names` are the columns of each wave."""
    derivations = _Derivations(names, [{} for _ in waves])
    # The waves come first in the file, but are written last, once it is known what they must derive.
    shared_lines = [*_columns_section(waves, derivations), *_condition_sections(waves, derivations)]
    lines = []
    for wave, derived in zip(waves, derivations.by_wave):
        lines += _wave_lines(wave, derived, len(waves) > 1)
    return lines + shared_lines


def _columns_section(waves: list[WaveDraft], derivations: _Derivations) -> list[str]:
    """Write [columns]. A role is switched on if no wave doubts it, and all have it or it is sex, age or weight.

    A role is what a column is for, such as age or cluster. One that is not switched on gets a comment or a TO DO.
    """
    lines = ["", "[columns]"]
    for role in ROLES:
        guesses = [wave.columns.get(role) for wave in waves]
        usable = [guess.expression if guess and not guess.doubt else None for guess in guesses]
        doubted = [guess for guess in guesses if guess and guess.doubt]
        shown = doubted[0] if doubted else next(filter(None, guesses), None)
        if shown and not doubted and (all(usable) or role in (*_NEEDED, "weight")):
            expression = derivations.shared(f"its_{role}", usable)
            lines.append(f"{role} = {toml_value(expression)}  # GUESS: {shown.comment}")
        else:
            lines.append(_unsettled_column(role, shown))
    return lines


def _condition_sections(waves: list[WaveDraft], derivations: _Derivations) -> list[str]:
    """Write a section for each condition that any wave asks about, and one to fill in if none is switched on."""
    lines = [
        "",
        "# A person who matches neither `yes` nor `no` is left out, and counted.",
        "# A reference `hazard_ratio` is that of US adults; a number of your own will do as well.",
        *dict.fromkeys(f"# {wave.caution}" for wave in waves if wave.caution),
    ]
    chosen = _switched_on(waves)
    for name in dict.fromkeys(name for wave in waves for name in wave.conditions):
        guesses = [wave.conditions.get(name) for wave in waves]
        doubted = [guess for guess in guesses if guess and guess.doubt]
        shown = doubted[0] if doubted else next(filter(None, guesses))
        yes, no = shown.yes, shown.no
        if name in chosen:
            yes = derivations.shared(f"has_{name}", [guess.yes if guess else None for guess in guesses])
            no = derivations.shared(f"free_of_{name}", [guess.no if guess else None for guess in guesses])
        lacking = [wave.name for wave, guess in zip(waves, guesses) if not guess]
        lines += ["", *_condition_lines(name, shown, yes, no, name in chosen, lacking, _one_onset(guesses))]
    lines += dict.fromkeys(f"# TO DO: {question}" for wave in waves for question in wave.unanswered)
    if not chosen:
        lines += [
            "",
            "[conditions.my_condition]  # TO DO: no column is surely a yes-or-no question on a condition",
            'yes = "YOUR_COLUMN = YES_CODE"',
            'no = "YOUR_COLUMN = NO_CODE"',
            '# hazard_ratio = "nhanes:diabetes"',
        ]
    return lines


def _switched_on(waves: list[WaveDraft]) -> list[str]:
    """Choose the few conditions that the draft makes live, and does not just offer as comments.

    They come from those in which no wave's data raised a doubt: the ones that every wave has, or failing any, the first
    wave's.
    """
    sound = [
        name
        for name in waves[0].conditions
        if not any(wave.conditions[name].doubt for wave in waves if name in wave.conditions)
    ]
    everywhere = [name for name in sound if all(name in wave.conditions for wave in waves)]
    return (everywhere or sound)[:_AT_FIRST]


def _one_onset(guesses: list[ConditionGuess | None]) -> Guess | None:
    """Give the guess at a condition's age at onset, if every wave that has the condition made the same one."""
    onsets = [guess.onset for guess in guesses if guess]
    alike = all(onset and onsets[0] and onset.expression == onsets[0].expression for onset in onsets)
    return onsets[0] if alike else None


def _unsettled_column(role: str, guess: Guess | None) -> str:
    """Write the line for a role whose column was not found, is in doubt, or is lacking from some wave."""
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
    """Write one condition's section, as comments unless it `is_on`. `lacking` names the waves that do not ask it."""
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
    """Write one wave's [[survey]], with what it must derive. If there are `several` waves, ask for a missing year."""
    heading = f"[[survey]]  # GUESS: its names are those of {wave.instrument}" if wave.instrument else "[[survey]]"
    lines = ["", heading, f"name = {toml_value(wave.name)}", f"files = {toml_value(wave.files)}"]
    if wave.join_on:
        lines.append(f"join_on = {toml_value(wave.join_on)}  # GUESS: these files describe the same people")
    if wave.where:
        lines.append(f"where = {toml_value(wave.where)}  # GUESS: the people who were asked")
    if wave.year:
        lines.append(f"year = {wave.year:g}  # GUESS: the middle of its fieldwork")
    elif several:
        lines.append("# year = 2015.5  # TO DO: the middle of its fieldwork (this is mid-2015), for the cohort model")
    if "?" in derived.values():
        lines.append(f"# derive = {toml_value(derived)}  # TO DO: this wave's names for these")
    else:
        lines += [f"derive.{name_key(name)} = {toml_value(text)}" for name, text in derived.items()]
    return lines
