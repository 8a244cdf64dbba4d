// What studies.js exchanges with web/studies/study_view.py and studies.py.

/** A finding, the table that bears it out, and what a reader must know beside it. */
interface Finding {
  heading: string;
  lead: string;
  isBad: boolean;
  cautions: string[];
  header: string[];
  rows: string[][];
  /** So many columns on the left hold words. */
  textColumns: number;
  remarks: string[];
}
interface DeskView {
  studies: StudiesView;
}
interface StudiesView {
  title: string;
  units: string;
  /** The name of their file. */
  zones: string;
  hospitals: boolean;
  /** Whether the demand is a dispatch export with arrivals. */
  demandIsLog: boolean;
  log: LogView | null;
  calibration: CalibrationView | null;
  scenarios: ScenarioAnswers[];
}
interface LogView {
  isDemand: boolean;
  choices: CallChoice[];
  headers: string[];
  columns: [field: string, meaning: string, header: string][];
  /** The priorities as the user has ordered them, and all that the chosen calls have. */
  ranked: string[];
  toRank: string[];
  /** The log's kinds that the fleet has, if calls of others count too. */
  fleetKinds: string[];
  hasTransports: boolean;
  lacks: ("places" | "dates" | "arrivals")[];
  warnings: string[];
}
interface CallChoice {
  field: "kind" | "priority";
  counts: [value: string, incidents: number][];
  /** If it is empty, all count. */
  chosen: string[];
}
interface CalibrationView {
  finding: Finding;
  state: "trusted" | "not trusted" | "unproven" | "out of date" | "";
  hasPage: boolean;
}
interface ScenarioAnswers {
  baseline: Finding | null;
  needs: KindNeeded[];
  /** Which kind a full alarm waits for. */
  alarm: Finding | null;
  size: SizeAnswer | null;
  replay: Finding | null;
}
interface KindNeeded {
  kind: string;
  free: number;
  needed: number;
}
interface SizeAnswer {
  finding: Finding;
  vehicles: number;
  hasChanges: boolean;
}
type PageName = "baseline" | "backtest" | "calibration" | "size" | "replay" | "report";
interface Actions {
  choose_calls: { field: CallChoice["field"]; values: string[]; toggle?: boolean };
  name_column: { field: string; column: string };
  rank_priorities: { values: string[] };
  log_as_demand: NoFields;
  demand_as_log: NoFields;
  calibrate: NoFields;
  station: { closes: boolean };
  size: { percent: string; stay: boolean };
  offer_size: NoFields;
  replay: NoFields;
  set_title: { title: string };
  set_units: { units: string };
  page: { name: PageName; key: string };
}
interface Elements extends ById<
  | "next-step"
  | "to-calibrating"
  | "chosen-calls"
  | "records-target"
  | "baseline"
  | "call-choices"
  | "log-notes"
  | "log-columns"
  | "trust"
  | "backtest"
  | "needs"
  | "add-station"
  | "close-station"
  | "size-target"
  | "size-answer"
  | "replaying"
  | "replay-answer"
  | "zones-name"
  | "lengths"
> {
  "#records": HTMLDetailsElement;
  "#calibrating": HTMLDetailsElement;
  "#asking": HTMLDetailsElement;
  "#needs select": HTMLSelectElement;
  "#sizing": FormWith<"percent" | "stay">;
  "#report": FormWith<"heading">;
}
