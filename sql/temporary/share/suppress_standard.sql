-- What `suppress_standardised` removed goes under the standard populations too. So does the figure for both sexes, from
-- which it could be worked back.
delete from standard_prevalence as p
where
    p.basis = 'survey'
    and (
        select count(*) from standardised_prevalence as s
        where s.wave = p.wave and s.condition = p.condition and p.sex in (s.sex, 'both')
    ) < if(p.sex = 'both', 2, 1);
