// Names are only ever set as textContent, and looked up in Maps, so that none can act as markup or code.
const SIZE = 900, MARGIN = 55, LABEL_ALL_UP_TO = 60, MOST_NAMES = 8;
const TROUBLE = ["failed", "suspect", "flapping", "lossy", "rerouted", "silent"];
const WORST_FIRST = [...TROUBLE, "unknown", "working", "unmonitored"];
const byId = (id) => document.getElementById(id);

function html(tag, text, kind = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className: kind });
}

function svg(tag, attributes, parent = byId("map")) {
  const shape = parent.appendChild(document.createElementNS(byId("map").namespaceURI, tag));
  for (const [key, value] of Object.entries(attributes)) shape.setAttribute(key, value);
  return shape;
}

function drawMap() {
  const places = network.nodes.map((node) => [MARGIN + SIZE * node.x, MARGIN + SIZE * (1 - node.y)]);
  const top = Math.min(...places.map(([, y]) => y)) - MARGIN;
  const width = Math.max(...places.map(([x]) => x)) + MARGIN;
  byId("map").setAttribute("viewBox", `0 ${top} ${width} ${SIZE + 2 * MARGIN - top}`);
  const radius = Math.max(3, Math.min(11, 90 / Math.sqrt(places.length)));
  const links = network.links.map(({ ends, names }) => {
    const [[x1, y1], [x2, y2]] = ends.map((end) => places[end]);
    return { names: [...new Set(names)], shape: svg("line", { x1, y1, x2, y2 }) };
  });
  const nodes = network.nodes.map(({ name, monitor }, place) => {
    const [x, y] = places[place], side = 2 * radius;
    const shape = monitor
      ? svg("rect", { x: x - radius, y: y - radius, width: side, height: side })
      : svg("circle", { cx: x, cy: y, r: radius });
    return { names: [name], shape, x, y };
  });
  for (const node of nodes) node.label = svg("text", { x: node.x, y: node.y - radius - 5 });
  for (const part of [...links, ...nodes]) part.tip = svg("title", {}, part.shape);
  byId("key").append(...WORST_FIRST.map((kind) => html("span", kind, kind)), "Squares are monitors.");
  return [...links, ...nodes];
}

function age(seconds) {
  const [size, unit] = [[86400, "d"], [3600, "h"], [60, "min"]].find(([size]) => seconds >= 2 * size) ?? [1, "s"];
  return `${Math.max(0, Math.round(seconds / size))} ${unit}`;
}

function listed(names, joint = ", ") {
  const more = names.length - MOST_NAMES;
  return names.slice(0, MOST_NAMES).join(joint) + (more > 0 ? ` and ${more} more` : "");
}

function item(kind, heading, detail) {
  const entry = html("li", "", kind);
  entry.append(html("strong", kind), " ", heading, html("div", detail, "quiet"));
  return entry;
}

function finding(one, state, loss) {
  const rate = (name) => (one.kind === "lossy" && loss.has(name) ? ` (${(100 * loss.get(name)).toPrecision(2)}%)` : "");
  const evidence = [
    `For ${age(state.time - one.since)}.`,
    one.down.length ? `Down: ${listed(one.down)}.` : "",
    one.moved.length ? `Moved off it: ${listed(one.moved)}.` : "",
    one.path && !one.down.length && !one.moved.length ? `Shown by ${one.path}.` : "",
  ];
  const names = one.elements.map((name) => name + rate(name));
  return item(one.kind, listed(names, one.kind === "failed" ? " and " : " or "), evidence.join(" "));
}

function paint(parts, state, silent) {
  const seen = new Map(Object.entries(state.seen_working));
  const kinds = new Map([...seen].map(([name, when]) => [name, when ? "working" : "unknown"]));
  const worst = (...some) => WORST_FIRST.find((kind) => some.includes(kind)) ?? "unmonitored";
  for (const [name] of silent) kinds.set(name, "silent");
  for (const one of state.findings) for (const name of one.elements) kinds.set(name, worst(one.kind, kinds.get(name)));
  for (const { names, shape, label, tip } of parts) {
    const kind = worst(...names.map((name) => kinds.get(name)));
    const trouble = TROUBLE.includes(kind) ? "trouble" : "";
    shape.setAttribute("class", `${kind} ${trouble}`);
    const since = (name) => (seen.get(name) ? `, last seen working ${age(state.time - seen.get(name))} ago` : "");
    tip.textContent = names.map((name) => `${name}: ${kinds.get(name) ?? "not monitored"}${since(name)}`).join("\n");
    label?.setAttribute("class", trouble);
    if (label) label.textContent = trouble || network.nodes.length <= LABEL_ALL_UP_TO ? names[0] : "";
  }
}

function headline(state, silent) {
  if (state.health === "blind") return ["unknown", "Blind: no monitor gives results"];
  if (state.health === "stalled") return ["unknown", "Stalled: no result has come for a while"];
  const kinds = [...state.findings.map((one) => one.kind), ...silent.map(() => "silent")];
  const counts = TROUBLE.map((kind) => [kind, kinds.filter((one) => one === kind).length]).filter(([, n]) => n);
  if (counts.length) return [counts[0][0], counts.map(([kind, n]) => `${n} ${kind}`).join(", ")];
  if (state.down.length) return ["suspect", `Looking into paths that are down: ${listed(state.down)}`];
  return state.probes.up ? ["working", "No failure found"] : ["unknown", "No result yet"];
}

function show(parts, state) {
  const silent = Object.entries(state.monitors).filter(([, why]) => why);
  const loss = new Map(Object.entries(state.loss));
  [byId("status").className, byId("status").textContent] = headline(state, silent);
  paint(parts, state, silent);
  const findings = state.findings.map((one) => finding(one, state, loss));
  findings.push(...silent.map(([name, why]) => item("silent", `monitor ${name}`, why)));
  byId("findings").replaceChildren(...(findings.length ? findings : [html("li", "None", "quiet")]));
  const events = state.events.map((one) =>
    item(one.event, listed(one.elements), `${new Date(1000 * one.time).toLocaleString()}, path ${one.path}`));
  byId("events").replaceChildren(...(events.length ? events : [html("li", "None", "quiet")]));
  const totals = Object.entries(state.probes).map(([outcome, n]) => `${n.toLocaleString()} ${outcome}`);
  byId("totals").textContent = `Results in ${age(state.time - state.started)}: ${totals.join(", ")}.`;
}

async function refresh(parts) {
  try {
    show(parts, await (await fetch("state.json", { signal: AbortSignal.timeout(5000) })).json());
  } catch {
    [byId("status").className, byId("status").textContent] = ["unknown", "The watch does not answer, so this page is out of date"];
  }
  setTimeout(refresh, 1000, parts);
}

refresh(drawMap());
