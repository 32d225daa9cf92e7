-- One row per aggregated cell that is resampled by itself, with its effective sample size.
select unit, weight * weight / weight_squared as size from unit_any_age
where is_cell
order by unit;
