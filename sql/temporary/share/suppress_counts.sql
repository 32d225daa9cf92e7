-- Hide small counts of people left out, the totals that would give them back, and what is local to one machine.
update exclusion set people = null, weight = null
where people < $threshold;

update wave_size set "read" = null, blank_rows = null, no_subgroup = null;

update source_file set stamp = null, "rows" = case when role not in ('survey', 'follow_up') then "rows" end;

update finding set message = 'The details count people, and are left out of shared copies.'
where "check" in (
        'left_out', 'design', 'no_subgroup', 'blank_rows', 'follow_up', 'survey_file', 'follow_up_file', 'age_at_onset',
        'far_from_curve', 'unknown_exposure', 'population_scale', 'requires'
    );

delete from finding
where "check" in ('broken_view', 'untried_view', 'broken_index');

delete from broken_view;

delete from headline
where build_id < (select max(build.build_id) from build);

delete from build
where build_id < (select max(latest.build_id) from build as latest);

update build set
    study_text = null, overrides = null, patterns = null, survey_hash = null, suppressed_below = $threshold;
