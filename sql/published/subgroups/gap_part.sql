-- [result, shared]
-- One row per subgroup, sex, measure and part: what the baseline's `gap` is owed to. The parts add up to it. It is empty under "ras".
-- Worked out in stationary/gap_parts.py from `yearly_origin`, `yearly_onset` and `yearly_death`.
-- measure: `years` or `healthy_years`.
-- condition: The condition whose onset, and prevalence at the first age, differ; null for the other deaths, which are those of people in the same health.
-- years: This part of the subgroup's value less the reference's.
create table gap_part (
    subgroup varchar, sex varchar, measure varchar, condition varchar, years double, low double, high double
);
