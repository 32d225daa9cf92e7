-- [working, shared]
-- One row per figure that somebody else published for this study.
-- source: Who published it.
-- measure: `transition`, `projection`, `survivors` or `step_years`.
-- value: The figure as printed: a probability, a percentage or years.
create table published_figure (
    source varchar,
    measure varchar,
    scenario varchar,
    sex varchar,
    age integer,
    state varchar,
    to_state varchar,
    value double
);
