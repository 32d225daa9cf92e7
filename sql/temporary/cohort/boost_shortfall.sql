-- One row if some points have too few healthy people to raise a condition as far as asked.
select count(distinct point) as points from point_boost
where weight < wanted * (1 - 1e-9)
having count(*) > 0;
