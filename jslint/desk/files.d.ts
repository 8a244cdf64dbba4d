// What files.js exchanges with web/files/file_actions.py, file_roles.py and questions.py.

type MainRole = "roads" | "fleet" | "demand";
type Role =
  MainRole | "log" | "calibration" | "zones" | "hospitals" | "candidates" | "closures" | "speeds";
/** The roles that have a file picker of their own. */
type Picked = MainRole | "log" | "zones" | "hospitals" | "any";
interface Question {
  text: string;
  choices: [value: string, label: string][];
  option?: string;
  /** How many of the choices make an answer. */
  picks?: number;
  /** What is shown under the question. */
  lines?: string[];
  /** The label of the way out. */
  decline?: string;
}
type FileQuestion = Required<Question>;
/** The roles that a file can have, the likeliest first, and what speaks for the first. */
interface Roles {
  likely: Role[];
  evidence: "content" | "clue" | "";
}
/** The files that make one input, such as the parts of a shapefile. */
interface FileSet {
  parts: File[];
  name: string;
  role?: Role;
  /** Its key, if the server holds it already. */
  upload?: string;
}
interface DeskView {
  /** A line for each file that other roads had no use for. */
  aside: string[];
}
interface Reply {
  roles?: Roles;
}
interface Actions {
  open: { role: Role; upload: string };
  take_off: { role: Role };
  forget_aside: NoFields;
  city: { name: string };
  stations: { kind?: string };
  estimate: NoFields;
  around: NoFields;
  demo: NoFields;
}
interface Elements
  extends
    ById<"asked" | "details" | "choices" | "never-mind" | "other-sources" | "no-fleet">,
    ById<"unused" | "unused-files" | "forget-unused">,
    Record<`[data-${"name" | "notes"}=${MainRole}]`, HTMLElement>,
    Record<`[data-role=${Picked}]`, HTMLElement> {
  "#sources": HTMLDetailsElement;
  "#question": HTMLDialogElement;
  "form.city": FormWith<"city">;
  "input[type=file]": Holding<HTMLInputElement, { role?: Picked }>;
  "[data-pick]": Holding<HTMLButtonElement, { pick: Picked }>;
}
