-- Every outcome of the stationary model has its row in `measure`.
select distinct measure from scenario_effect
anti join measure using (measure);
