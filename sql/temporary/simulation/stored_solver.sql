-- For $sex: regression_solver, with observations numbered as in stored_factor.
select term, cohort * 10000 + year as observation, weight from regression_solver
where sex = $sex;
