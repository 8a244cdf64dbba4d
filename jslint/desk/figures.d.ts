// What pane.js and figures.js show, from web/views.py, base_map.py and side_by_side.py.

interface MovableFleetHandlers extends FleetHandlers {
  onGrab: () => void;
  onMove: (id: string, to: L.LatLng) => void;
  onKey: (id: string, event: KeyboardEvent) => void;
}
interface BaseMap extends Scales {
  key: string;
  ofOsm: boolean;
  bounds: LatLon[];
  outline: PackedRings;
  streets: PackedStreets;
  demand: PackedDemand;
}
/** The optional fields are there once the desk has roads. */
interface Scenario {
  options: DeskOptions;
  breaks: Breaks;
  closures: Closure[];
  vehicles: DeskVehicle[];
  /** The kinds that a vehicle may be given. */
  kinds: string[];
  overloaded: boolean;
  /** Why it has no figures, though it has free vehicles. */
  problem: string;
  /** What its new vehicles took from the fleet. */
  taken: string[];
  /** The key of its base map. */
  baseMap?: string;
  profile?: string;
  routes?: PackedLines;
  marks?: Mark[];
  /** Why no change since `before` may be coloured as a gain. */
  noGains?: string;
  before?: Evaluation | null;
  after?: RemarkedEvaluation | null;
  proposal?: Proposal | null;
  command?: string | null;
}
interface Closure {
  wkt: string;
  name: string;
  at: LatLon;
  /** The roads that it shuts, in words and as lines. */
  what: string;
  lines: PackedLines;
  stillOpen: string;
}
interface Sign {
  wkt: string;
  symbol: HTMLElement;
  marker: L.Marker;
  lines: Lines;
}
interface TouchTarget {
  symbol: HTMLElement;
  at: L.Point;
}
interface DeskVehicle extends Vehicle {
  fixed: boolean;
  busy: boolean;
  kind: string;
}
type Figure = [name: string, title: string, value: number | null, text: string];
type CostsAndVehicles = [costs: Packed, vehicles: Packed];
interface Evaluation {
  /** The mean comes first. */
  figures: Figure[];
  /** The mean in minutes or km, as the files have it. */
  decimalMean: string;
  overloaded: boolean;
  /** The demand that the figures leave out, in a few words. */
  gaps: string[];
  streets: CostsAndVehicles;
  demand: CostsAndVehicles;
}
interface RemarkedEvaluation extends Evaluation {
  measure: string;
  colouredBy: string;
  scatters: boolean;
  isCutOff: boolean;
  keys: ScaleKeys;
  coloursCaveat: string;
  areaWarning: string;
  method: string;
  warnings: string[];
  leftOut: PackedLeftOut;
  /** The row of each free vehicle among all the vehicles. */
  rows: number[];
}
interface ScaleKeys {
  cost: ScaleKey;
  change: ScaleKey;
}
/** The words on a scale of colours, and the limits below it. */
interface ScaleKey {
  sides: string[];
  limits: string[];
}
interface SimulationTable {
  header: string[];
  rows: string[][];
  cutOff: string[];
  verdicts: string[];
  remarks: string[];
}
interface DeskView {
  comparison: Comparison;
}
/** The table of figures, from web/comparison.py. */
interface Comparison {
  header: string[];
  rows: ComparisonRow[];
  cautions: string[];
  /** Whether the records are slower than the model. */
  flatters: boolean;
  remarks: string[];
  bases: string[];
}
interface ComparisonRow {
  title: string;
  cells: string[];
  change: ChangeCell | null;
}
interface ChangeCell {
  text: string;
  verdict: "better" | "worse" | "";
  isPoints: boolean;
}
interface Actions {
  move: { id: string; lat: number; lon: number };
  add: { lat: number; lon: number; kind?: string };
  kind: { id: string; kind: string };
  remove: { id: string };
  rename: { id: string; name: string };
  mark: { id: string; busy?: boolean; fixed?: boolean };
  close: { lat: number; lon: number; name: string };
  reopen: { wkt: string };
}
interface Elements extends ById<
  | "headline"
  | "tabs"
  | "figures"
  | "cut-off"
  | "basis"
  | "warning-count"
  | "warnings"
  | "simulation"
  | "caption"
  | "scale"
  | "out-of-reach"
  | "hint"
  | "sides"
  | "caveat"
  | "area-warning"
  | "method"
> {
  ".scale": HTMLElement;
  ".figures": HTMLElement;
  "#show-demand": HTMLInputElement;
  "[data-view=change]": HTMLButtonElement;
}
