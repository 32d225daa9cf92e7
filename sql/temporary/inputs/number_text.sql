-- A number as text, with no ".0" on whole numbers.
create temp macro number_text(x) as
case when x = floor(x) and abs(x) < 1e18 then x::bigint::varchar else x::varchar end;
