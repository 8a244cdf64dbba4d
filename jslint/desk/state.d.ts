// What desk.js, server.js and proposal.js exchange with web/endpoints.py and proposals.py.

interface Opening {
  view: DeskView;
  /** The base maps, by their keys. */
  baseMaps: Record<string, BaseMap>;
  doing: string | null;
  mostBytes: number;
}
interface DeskView {
  notation: Notation;
  names: Record<Role, string>;
  notes: Partial<Record<Role, string[]>>;
  hasProfiles: boolean;
  scenarios: Scenario[];
  simulation: SimulationTable | null;
  canUndo: boolean;
  canRedo: boolean;
}
interface Move extends Required<Vehicle> {
  ticked: boolean;
}
interface Proposal {
  moves: Move[];
  sentences: string[];
  warnings: string[];
  accepted: boolean;
  command: string;
}
type NoFields = Record<never, never>;
/** The fields of each action. Each file here adds its own. */
interface Actions {
  undo: NoFields;
  redo: NoFields;
  compare: NoFields;
  keep: NoFields;
  plan: NoFields;
  tick: { ids: string[] };
  accept: NoFields;
  discard: NoFields;
}
type Action = {
  [Name in keyof Actions]: { action: Name; scenario?: number } & Actions[Name];
}[keyof Actions];
type ButtonAction =
  "plan" | "compare" | "undo" | "redo" | "stations" | "estimate" | "around" | "demo";
/** A path under /api/desk, and the body if it is a POST. */
type DeskRequest =
  | [path: "", body?: Action]
  | [path: "/progress" | `/base-map?key=${string}`]
  | [path: "/cancel", body: Record<string, never>]
  | [path: "/download", body: { scenario: number; plan: boolean }]
  | [path: `/upload?${string}`, body: Blob];
/** Each reply has at most one of these fields. */
interface Reply {
  view?: DeskView;
  baseMap?: BaseMap | null;
  doing?: string | null;
  upload?: string;
  file?: Blob;
  question?: FileQuestion;
  refused?: string;
}
/** The body of a reply whose status is an error. */
interface Failure {
  message: string;
}
type Tool = "move" | "add" | "shut";
/** Where a pane looks. */
interface Viewpoint {
  centre: L.LatLng;
  zoom: number;
  bounds: L.LatLngBounds;
}
interface Elements extends ById<
  | "opening"
  | "panes"
  | "proposal"
  | "downloads"
  | "download"
  | "working"
  | "doing"
  | "cancel"
  | "refusal"
  | "reason"
  | "dismiss"
> {
  "#taking": HTMLDetailsElement;
  "#proposal input": HTMLInputElement;
  "[data-act]": Holding<HTMLButtonElement, { act: ButtonAction; kind?: string }>;
  "[data-tool]": Holding<HTMLButtonElement, { tool: Tool }>;
  "[data-act=undo]": HTMLButtonElement;
  "[data-act=redo]": HTMLButtonElement;
}
