-- Give the conditions $earlier to everybody who has the condition $later. Both are masks.
update survey_row set mask = mask | $earlier
where (mask & $later) > 0;
