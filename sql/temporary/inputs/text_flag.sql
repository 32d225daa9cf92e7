-- Text as true or false. Any other value is refused: DuckDB would read the code 2 as true.
create temp macro text_flag(x) as
case
    when lower(x) in ('true', 't', 'yes', 'y', '1', '1.0') then true
    when lower(x) in ('false', 'f', 'no', 'n', '0', '0.0') then false
    when x is not null then error('"' || x || '" is neither true nor false, so compare it with a code, as in X = 1')
end;
