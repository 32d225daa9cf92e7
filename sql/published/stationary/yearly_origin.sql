-- [working, shared, provisional]
-- One row per chain and living state: the cohort at the exact first age. It is empty under "ras".
-- share: Share of the cohort.
create table yearly_origin (chain integer, mask integer, share double);
