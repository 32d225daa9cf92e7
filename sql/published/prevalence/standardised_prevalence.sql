-- [result, shared]
-- One row per wave, sex and condition: prevalence at the modelled ages, as if each had the ages of all waves and sexes together.
-- year: The middle of the wave's fieldwork.
-- prevalence: Age-standardised share of the people, from 0 to 1.
create table standardised_prevalence (
    wave varchar, year double, sex varchar, condition varchar, prevalence double, low double, high double
);
