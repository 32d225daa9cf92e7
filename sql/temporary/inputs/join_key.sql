-- An id as it is matched between files, where 007, 7 and 7.0 are the same.
create temp macro join_key(x) as
case
    when starts_with(x::varchar, '0') or contains(x::varchar, '.')  -- Only these need the slower test.
        then regexp_replace(x::varchar, '^0*(\d+?)(\.0*)?$', '\1')
    else x::varchar
end;
