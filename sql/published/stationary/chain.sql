-- [working, shared]
-- One row per subgroup and sex: each is a Markov chain of its own.
-- life_subgroup: The subgroup whose life table it uses.
create table chain (
    chain integer,
    subgroup varchar,
    sex varchar,
    life_subgroup varchar
);
