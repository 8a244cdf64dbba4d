// The types of the three pages' scripts: what Python sends, what the scripts make of it, and which
// elements the templates hold. They are kept here because a script's comments go into every page.

// ---- Packed numbers and shapes, from output/map/packing.py

/** Whole numbers as text, which `unpack` reads. */
type Packed = string;
type LatLon = [lat: number, lon: number];
type Pair = [x: number, y: number];

interface Scales {
  stepsPerDegree: number;
  stepsPerUnit: number;
}
interface PackedPoints {
  lon: Packed;
  lat: Packed;
}
interface PackedLines extends PackedPoints {
  count: Packed;
}
interface PackedRings extends PackedLines {
  owner: Packed;
}
interface PackedStreets extends PackedLines {
  rank: Packed;
  name: Packed;
  names: string[];
}
interface PackedWeighted extends PackedPoints {
  ids: string[];
  weight: Packed;
  weightUnit: number;
}
interface PackedDemand extends PackedWeighted {
  spacingM: number;
}
interface PackedLeftOut extends PackedWeighted {
  tooFar: Packed;
}
interface PackedService {
  before: Packed;
  after: Packed;
  afterVehicle: Packed;
}

// ---- The plan that map.html is sent, from output/map/page.py

interface PackedPlan extends Scales {
  format: number;
  ofOsm: boolean;
  bounds: LatLon[];
  leftOutBounds: LatLon[];
  notation: Notation;
  marks: Mark[];
  zones: PackedZones | null;
  scatters: boolean;
  breaks: Breaks;
  compared: boolean;
  tiles: Tiles | null;
  vehicles: Vehicle[];
  outline: PackedRings;
  areas: PackedRings;
  routes: PackedLines;
  streets: PackedServedStreets;
  demand: PackedDemand & PackedService;
  leftOut: PackedLeftOut;
}
interface PackedServedStreets extends PackedStreets, PackedService {
  beforeVehicle: Packed;
}
interface PackedZones extends PackedRings {
  names: string[];
  /** Where each name stands. */
  middles: PackedPoints;
}
/** How times and lengths are written, as in output/notation.py. */
interface Notation {
  /** What a response is in: min or km. */
  unit: string;
  lengthUnit: string;
  perKm: number;
}
/** A new site or a station to close in some of the choices, or a place that loses. */
interface Mark {
  kind: "site" | "closing" | "loser";
  at: LatLon;
  label: string;
  /** Its rows in the panel's table. */
  rows: number[];
  /** The ids of the vehicles that it points at. */
  vehicles: string[];
  tip: Tip;
}
/** The limits between the colours. */
interface Breaks {
  cost: number[];
  change: number[];
}
interface Tiles {
  url: string;
  options: L.TileLayerOptions;
}
interface Place {
  at: LatLon;
  node: string;
  name: string;
}
type VehicleStatus = "stays" | "moved" | "added" | "removed" | "busy";
/** On the desk, only a vehicle that moves has the optional fields. */
interface Vehicle {
  row: number;
  id: string;
  label: string;
  status: VehicleStatus;
  /** Its place in the order of the moves, from 1; or 0 if it does not move. */
  number: number;
  start: Place;
  end: Place;
  share: number;
  minutes?: number;
  km?: number;
  gain?: number | null;
  worth?: string;
  /** What its tooltip says in place of the share that it serves. */
  role?: string;
}

// ---- The plan once it is unpacked, as both map.html and the desk draw it

interface Points {
  x: Float64Array;
  y: Float64Array;
  length: number;
}
/** Line i has the points from start[i] to start[i + 1], and its box at box[4 * i]. */
interface Lines extends Points {
  start: Int32Array;
  box: Float64Array;
}
interface Rings extends Lines {
  owner: Int32Array;
}
interface Zones extends Rings {
  names: string[];
  middles: Points;
}
interface Streets extends Lines {
  rank: Int32Array;
  name: Int32Array;
  names: string[];
}
interface Weighted extends Points {
  ids: string[];
  weight: Float64Array;
}
interface Demand extends Weighted {
  spacingM: number;
}
interface LeftOut extends Weighted {
  tooFar: Int32Array;
}
/** What the colours of the streets and the demand show. */
type Colouring = "before" | "after" | "change";
/** The cost at each street or demand point, and the row of the vehicle that serves it. */
interface Service extends Record<Colouring, Float64Array> {
  beforeVehicle?: Int32Array;
  afterVehicle: Int32Array;
}
interface Plan {
  ofOsm: boolean;
  bounds: L.LatLngBoundsExpression;
  notation: Notation;
  zones: Zones | null;
  scatters: boolean;
  breaks: Breaks;
  compared: boolean;
  tiles: Tiles | null;
  vehicles: Vehicle[];
  outline: Rings;
  areas: Rings;
  routes: Lines;
  streets: Streets & Service;
  demand: Demand & Service;
  leftOut: LeftOut;
}
interface Readers {
  points: (packed: PackedPoints) => Points;
  lines: (packed: PackedLines) => Lines;
  rings: (packed: PackedRings) => Rings;
  streets: (packed: PackedStreets) => Streets;
  demand: (packed: PackedDemand) => Demand;
  leftOut: (packed: PackedLeftOut) => LeftOut;
  service: (packed: PackedService) => Service;
}
type Conversion = (value: number, at: number) => number;

// ---- Drawing and pointing

type Box = Record<"left" | "top" | "right" | "bottom", number>;
/** The layers that the legend's boxes turn on and off. */
type Toggle = "demand" | "areas" | "routes" | "zones";
interface MapState extends Record<Toggle, boolean> {
  colouring: Colouring;
  /** The row of the chosen vehicle, or -1. */
  chosen: number;
  /** The row of the chosen zone, or -1. */
  zone: number;
  printing: boolean;
}
type Framing = [bounds: L.LatLngBoundsExpression, options: L.FitBoundsOptions];
interface ColourScale {
  colours: string[];
  /** The classes in the order of painting. */
  order: number[];
  /** The first class of those who are late, or who lose. */
  firstBad: number;
  classOf: (value: number) => number;
}
/** A tooltip's title and its other lines. Empty lines are left out. */
type Tip = [title: string, ...lines: string[]];
interface Pointed {
  lines: Tip;
  /** The row of the vehicle whose route is pointed at. */
  row?: number;
}
/** The straight part of a line between two of its points. */
interface Piece {
  line: number;
  from: L.Point;
  to: L.Point;
}
type PinStyle = VehicleStatus | "start";
interface Pinned {
  symbol: HTMLElement;
  /** In pixels: its true place, and how far it has stepped aside. */
  point: L.Point;
  shift: L.Point;
}
interface Pin extends Pinned {
  marker: L.Marker;
  place: Place;
  rows: number[];
  /** Whether it is one of a few new or removed vehicles, which stand out. */
  isNotable?: boolean;
}
/** The panel's tables whose rows lead to the map, but for that of the vehicles. */
type MarkTable = "choice" | "loser" | "zone";
type TakeRoom = (
  box: L.Bounds,
  slots: number,
  taken: L.Bounds[],
  suits: (box: L.Bounds) => boolean,
) => L.Point | null;
interface MarkHandlers {
  onChoose: (mark: Mark) => void;
  onPoint: FleetHandlers["onPoint"];
}
interface FleetHandlers {
  onChoose: (rows: number[]) => void;
  onPoint: (lines: Tip, latlng: L.LatLng) => void;
}

// ---- The scene that simulation.html is sent, from output/reports/simulation_report.py

/** Places are whole numbers on a flat grid of this `size`. */
interface Scene {
  size: Pair;
  /** Steps of the grid to a km or a mile. */
  perLength: number;
  lengthUnit: string;
  /** SVG path data. */
  roads: [minor: string, main: string];
  targets: string[];
  /** For each target, the number of late calls. */
  late: number[];
  places: [x: number, y: number, calls: number, ...lateByTarget: number[]][];
  unreached: Pair[];
  posts: Pair[];
  hospitals: Pair[];
  ids: string[];
  day: Day;
}
/** Times are seconds since its midnight. */
interface Day {
  name: string;
  count: number;
  end: number;
  /** A row for each vehicle sent. */
  calls: [came: number, sent: number, there: number, free: number, vehicle: number, ...at: Pair][];
  /** For each vehicle, when it goes off duty and on again, in turn. */
  offDuty: number[][];
  legs: [
    vehicle: number,
    purpose: number,
    start: number,
    end: number,
    ...nextAt: Pair,
    steps: number[],
  ][];
}
interface Spot {
  x: number;
  y: number;
}
interface Waypoint extends Spot {
  /** The length of the drive up to here. */
  along: number;
}
interface Drive {
  purpose: number;
  start: number;
  end: number;
  points: Waypoint[];
  goal: Waypoint;
  /** Where the vehicle is next seen. */
  next: Spot;
}
type Status = "free" | "busy" | "off";
interface VehicleMark {
  way: Spot[];
  shade: string;
}
interface DotColours {
  fill?: string;
  stroke?: string;
}

// ---- The elements of the templates, by selector. Any other selector may find nothing.

type Holding<Element, Data> = Omit<Element, "dataset"> & { dataset: Data };
type ById<Id extends string> = Record<`#${Id}`, HTMLElement>;

type TableRow = Holding<HTMLElement, Partial<Record<MarkTable, string>>>;

interface SharedElements {
  ".panel": HTMLElement;
  "[data-view]": Holding<HTMLButtonElement, { view: Colouring }>;
}
interface MapElements extends ById<"show-left-out"> {
  "[data-vehicle]": Holding<HTMLButtonElement, { vehicle: string }>;
  "[data-lat]": Holding<HTMLButtonElement, { lat: string; lon: string }>;
  "[data-choice]": TableRow;
  "[data-loser]": TableRow;
  "[data-zone]": TableRow;
  "[data-choice], [data-loser], [data-zone]": TableRow;
  "[data-for]": Holding<HTMLElement, { for: string }>;
  ".toggles input": HTMLInputElement & { name: Toggle };
}
interface SimulationElements extends ById<"scene"> {
  "#late canvas": HTMLCanvasElement;
  "#late [data-target]": HTMLButtonElement;
  "#day canvas": HTMLCanvasElement;
  "#day input": HTMLInputElement;
  "#day .play": HTMLButtonElement;
  "#day output": HTMLOutputElement;
}
/** The files in desk/ add the desk's. */
interface Elements extends SharedElements, MapElements, SimulationElements {}
type Selector = keyof Elements;
type Listen = <S extends Selector, Type extends keyof HTMLElementEventMap>(
  selector: S,
  type: Type,
  act: (element: Elements[S], event: HTMLElementEventMap[Type]) => void,
) => void;

// ---- Additions to the browser's own types

interface ParentNode {
  querySelector<S extends Selector>(selector: S): Elements[S];
  querySelectorAll<S extends Selector>(selector: S): NodeListOf<Elements[S]>;
}
interface Window {
  /** The little of jQuery that folium uses. */
  $?: (html: unknown) => HTMLCollection | { ready: (run: () => void) => void };
}
