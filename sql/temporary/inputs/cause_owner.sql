-- One row per recorded cause: the bit of the condition that it belongs to, and whether it counts towards all deaths.
create temp table cause_owner (cause varchar, bit integer, in_total boolean);
