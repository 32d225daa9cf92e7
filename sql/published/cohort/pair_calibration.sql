-- [working, shared]
-- One row per sex and ordered pair of conditions: what brings the flow into having both to that pair's balance.
-- other: The other condition.
-- factor: What having `other` multiplies the incidence of `condition` by at age 60; 1 without calibration, and where the study states it.
create table pair_calibration (sex varchar, condition varchar, other varchar, factor double);
