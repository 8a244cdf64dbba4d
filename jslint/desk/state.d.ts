// What desk.js, server.js, news.js, proposal.js and orders.js exchange with the server.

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
  /** It changes with the board, and each request names it. */
  revision: number;
  /** A later view has a higher one. */
  serial: number;
}
interface News {
  serial?: number;
  doing?: string | null;
  isGone?: boolean;
}
/** How often each thing has happened that a waiting request did not reckon with. */
interface Seen {
  /** Another tab has changed the board. */
  foreign: number;
  /** This tab has closed a scenario, or opened other roads, another fleet or a project. */
  replaced: number;
  /** An action of this tab was not done. */
  failed: number;
}
type Asking = (revision: number) => Promise<Reply>;
interface Scenario {
  orders?: Order[];
}
interface Task {
  id: string;
  status: Vehicle["status"];
  start: Place;
  end: Place;
  minutes: number;
  km: number;
}
interface Order extends Task {
  /** Why it no longer holds, or "". */
  lapse: string;
  /** That reason, or else what its crew should know, or "". */
  note: string;
}
interface Ticks {
  scenario: number;
  /** The key of the plan. */
  offer: string;
  ids: string[];
}
/** The names of what can be downloaded. Each file here adds its own. */
interface Downloads {
  shown: true;
  orders: true;
}
interface Move extends Task {
  number: number;
  gain: number | null;
  worth: string;
  ticked: boolean;
}
interface Proposal {
  key: string;
  title: string;
  /** What the gains beside the moves mean. */
  gains: string;
  moves: Move[];
  sections: Finding[];
  sentences: string[];
  warnings: string[];
  accepted: boolean;
  command: string | null;
}
type NoFields = Record<never, never>;
/** The fields of each action. Each file here adds its own. */
interface Actions {
  undo: NoFields;
  redo: NoFields;
  compare: NoFields;
  keep: NoFields;
  plan: NoFields;
  tick: Ticks;
  accept: Ticks;
  clear_orders: NoFields;
  discard: NoFields;
}
type Action = {
  [Name in keyof Actions]: {
    action: Name;
    scenario?: number;
    answers?: Record<string, string>;
  } & Actions[Name];
}[keyof Actions];
type ButtonAction =
  "plan" | "compare" | "undo" | "redo" | "stations" | "estimate" | "around" | "demo";
/** A path under /api/desk, and the body if it is a POST. */
type DeskRequest =
  | [path: "", body?: Action & { revision: number }]
  | [path: "/progress" | `/base-map?key=${string}`]
  | [path: "/cancel", body: Record<string, never>]
  | [
      path: "/download",
      body: { name: keyof Downloads; scenario: number; revision: number; plan?: boolean },
    ]
  | [path: "/roles", body: { upload: string }]
  | [path: `/upload?${string}`, body: Blob];
interface Reply {
  view?: DeskView;
  baseMap?: BaseMap | null;
  doing?: string | null;
  upload?: string;
  file?: File;
  question?: FileQuestion;
  refused?: string;
  /** The desk's view, if the request was refused for its revision. */
  current?: DeskView;
  /** Whether the user left a question unanswered. */
  declined?: boolean;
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
  | "orders"
  | "order-sheet"
  | "gone"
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
  "[data-act=plan]": HTMLButtonElement;
  "[data-act=undo]": HTMLButtonElement;
  "[data-act=redo]": HTMLButtonElement;
}
