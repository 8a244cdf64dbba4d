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
  /** The key of its base map. */
  baseMap?: string;
  profile?: string;
  routes?: PackedLines;
  before?: Evaluation | null;
  after?: RemarkedEvaluation | null;
  proposal?: Proposal | null;
  command?: string | null;
}
interface Closure {
  wkt: string;
  name: string;
  at: LatLon;
}
interface DeskVehicle extends Vehicle {
  fixed: boolean;
  busy: boolean;
}
type Figure = [name: string, title: string, value: number, text: string];
type CostsAndVehicles = [costs: Packed, vehicles: Packed];
interface Evaluation {
  /** The mean comes first. */
  figures: Figure[];
  /** The mean in minutes or km, as the files have it. */
  decimalMean: string;
  reached: Figure;
  /** The same for two evaluations only if they leave the same demand out of reach. */
  reach: string;
  /** The spread of single trips, or 0. */
  scatter: number;
  cutOff: string;
  streets: CostsAndVehicles;
  demand: CostsAndVehicles;
}
interface RemarkedEvaluation extends Evaluation {
  measure: string;
  colouredBy: string;
  keys: ScaleKeys;
  coloursCaveat: string;
  areaWarning: string;
  basis: string;
  method: string;
  warnings: string[];
  outOfReach: string;
  leftOut: PackedLeftOut;
  shut: PackedLines;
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
interface Column {
  title: string;
  evaluation: Evaluation | null | undefined;
}
interface Actions {
  move: { id: string; lat: number; lon: number };
  add: { lat: number; lon: number };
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
  "#show-demand": HTMLInputElement;
  "[data-view=change]": HTMLButtonElement;
}
