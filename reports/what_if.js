// The sliders. A page has no database, so this is sql/temporary/stationary/yearly_walk.sql again, and for "ras" and for older
// files published_step.sql and walk.sql. The browser tests hold each pair together.
"use strict";

const model = JSON.parse(document.getElementById("what-if-model").textContent);
const sliders = document.getElementById("sliders");
const sum = (values) => values.reduce((total, value) => total + value, 0);

// Each state's hazard, with the deaths that each condition adds scaled in turn.
function withChangedExcess(hazards, changes) {
  let changed = hazards;
  for (const { mask, deaths } of changes) {
    const before = changed;
    changed = before.map((hazard, state) => before[state & ~mask] + deaths * (hazard - before[state & ~mask]));
  }
  return changed.map((hazard, state) => Math.max(hazard, Math.min(hazards[state], hazards[0])));
}

// A turn's chances of falling ill and of getting well, from the hazards of onset and recovery over the tick.
function chancesIn(recovers, onset, recovery) {
  const decay = onset + recovery > 0 ? -Math.expm1(-onset - recovery) / (onset + recovery) : 1;
  return recovers ? [0, (recovery * decay) / (1 - onset * decay) || 0] : [onset * decay, 0];
}

// The cohort in each age group, from yearly ticks: half of the deaths, each turn, and the other half.
function walkByYear(groups, { origin, ticks }, changes) {
  const cohorts = groups.map(() => origin.map(() => 0));
  const factor = (mask, kind) => changes.find((change) => change.mask === mask)?.[kind] ?? 1;
  const without = (mask) => [...origin.keys()].filter((state) => !(state & mask));
  let people = origin;
  for (const { age, death, turns } of ticks) {
    const dying = withChangedExcess(death, changes);
    for (const { mask, sudden } of turns.filter((turn) => turn.sudden && !turn.recovers)) {
      without(mask).forEach((state, at) => { dying[state] += factor(mask, "incidence") * sudden[at]; });
    }
    const surviving = dying.map((hazard) => Math.exp(-hazard / 2));
    people = people.map((share, state) => share * surviving[state]);
    for (const { mask, hazards, recovery, recovers } of turns) {
      without(mask).forEach((state, at) => {
        const onset = factor(mask, "incidence") * hazards[at];
        const [fallsIll, getsWell] = chancesIn(recovers, onset, factor(mask, "recovery") * (recovery ?? 0));
        const moving = people[state] * fallsIll - people[state + mask] * getsWell;
        people[state] -= moving;
        people[state + mask] += moving;
      });
    }
    people = people.map((share, state) => share * surviving[state]);
    const cohort = cohorts[groups.findLastIndex((group) => group.age <= age)];
    people.forEach((share, state) => { cohort[state] += share / groups[0].span; });
  }
  return { cohorts, possible: true };
}

// `death` is each state's hazard over the step, or under "ras" its probability of dying.
function changedDeath(death, state, changes) {
  let factor = 1;
  for (const { mask, deaths } of changes.filter(({ mask }) => state & mask && death[state] > 0)) {
    const rest = death[state - mask];
    const both = death[mask] + (state === mask ? 0 : rest);
    factor *= model.deaths === "mortality"
      ? 1 - (1 - deaths) * (both ? death[mask] / both : 0)
      : deaths + ((1 - deaths) * rest) / death[state];
  }
  const floor = model.deaths === "mortality" ? 0 : Math.min(death[state], death[0]);
  return Math.max(death[state] * factor, floor);
}

// One row of the matrix: where the survivors of a state go.
function destinations(pull, state, changes) {
  const row = pull.map((value, to) => ((to & state) === state ? value : 0));
  const reach = sum(row);
  const shares = row.map((value, to) => (reach > 0 ? value / reach : Number(to === state)));
  for (const { mask, incidence } of changes.filter(({ mask }) => !(state & mask))) {
    shares.forEach((share, to) => {
      if (to & mask) {
        shares[to - mask] += (1 - incidence) * share;
        shares[to] = incidence * share;
      }
    });
  }
  return shares;
}

// The cohort in each age group, from whole steps.
function walkByStep(groups, changes) {
  let cohort = model.startHealthy ? groups[0].prevalence.map((_, state) => Number(state === 0)) : groups[0].prevalence;
  const result = { cohorts: [], possible: true };
  for (const { age, death, hazard, onsetPull } of groups) {
    result.cohorts.push(cohort);
    const active = age <= model.lastChanged ? changes : [];
    const next = cohort.map(() => 0);
    const dying = cohort.map((_, state) => changedDeath(hazard ?? death, state, active));
    const early = dying.map((value) => (hazard ? Math.exp(-value / 2) : 1 - value));
    const late = early.map((value) => (hazard ? value : 1));
    cohort.forEach((share, state) => {
      destinations(onsetPull, state, active).forEach((chance, to) => {
        result.possible &&= Math.min(early[state], early[state] * chance) >= -1e-12;
        next[to] += share * early[state] * chance * late[to];
      });
    });
    cohort = next;
  }
  return result;
}

function project([sex, groups], changes) {
  const yearly = model.yearly[sex];
  const { cohorts, possible } = yearly ? walkByYear(groups, yearly, changes) : walkByStep(groups, changes);
  const measures = [0, 0, ...model.services.map(() => 0)];
  const path = groups.map(({ age, use }, group) => {
    const cohort = cohorts[group];
    const amounts = [sum(cohort), cohort[0], ...use.map((byState) => sum(byState.map((value, state) => value * cohort[state])))];
    amounts.forEach((amount, at) => { measures[at] += groups[0].span * amount; });
    return { age, alive: Math.min(sum(cohort), 1), healthy: cohort[0] };
  });
  return { path, measures, possible };
}

function readSliders() {
  return model.conditions.map(({ name, mask }) => {
    const change = { name, mask };
    for (const input of sliders.querySelectorAll(`[data-mask="${mask}"]`)) {
      change[input.dataset.kind] = input.value / 100;
      input.nextElementSibling.textContent = `${input.value}%`;
    }
    return change;
  });
}

function showResults(results) {
  const table = document.getElementById("what-if-results");
  table.replaceChildren(table.caption);
  const head = table.createTHead().insertRow();
  head.insertCell();
  model.chains.forEach(([sex]) => { element("th", sex, head).scope = "col"; });
  const body = table.createTBody();
  ["Years of life", "Healthy years", ...model.services].forEach((label, at) => {
    const row = body.insertRow();
    element("th", label, row).scope = "row";
    results.forEach(({ measures, possible }, chain) => {
      const change = Number((measures[at] - baselines[chain].measures[at]).toFixed(2)) || 0;
      const cell = element("td", possible ? `${formatted(measures[at], 2)} ` : "–", row);
      cell.dataset.value = possible ? measures[at] : "";
      if (possible) element("small", `(${change < 0 ? "" : "+"}${formatted(change, 2)})`, cell);
    });
  });
}

function showLines(changes) {
  const moved = changes.filter(({ incidence, deaths, recovery = 1 }) => incidence !== 1 || deaths !== 1 || recovery !== 1);
  const lines = moved.map(({ name, incidence, deaths, recovery = 1 }) => {
    const keys = [`condition = ${JSON.stringify(name)}`];
    if (incidence !== 1) keys.push(`incidence = ${incidence}`);
    if (deaths !== 1) keys.push(`${model.deaths} = ${deaths}`);
    if (recovery !== 1) keys.push(`recovery = ${recovery}`);
    return `  { ${keys.join(", ")} },`;
  });
  document.getElementById("what-if-lines").textContent = lines.length
    ? ["[scenarios.my_scenario]", "changes = [", ...lines, "]"].join("\n")
    : "# Move a slider to see its lines here.";
}

function update() {
  const changes = readSliders();
  const results = model.chains.map((chain) => project(chain, changes));
  const possible = results.every((result) => result.possible);
  document.getElementById("what-if-fault").hidden = possible;
  showResults(results.map((result) => ({ ...result, possible })));
  showLines(changes);
  const figure = figures.get("figure-survival");
  figure.setRows(figure.rows.map((row) => {
    if (row.line === "Baseline") return row;
    const reached = results[model.chains.findIndex(([sex]) => sex === row.panel)].path.find(({ age }) => age + model.step / 2 === row.x);
    return { ...row, y: possible ? 100 * (row.series === "Alive" ? reached.alive : reached.healthy) : null };
  }));
}

const baselines = model.chains.map((chain) => project(chain, []));
sliders.addEventListener("input", update);
sliders.addEventListener("reset", () => setTimeout(update));
update();
