-- One row per point and state that anybody is in: its weight, in the survey or in one replicate.
create temp table point_count (point integer, mask integer, weight double);
