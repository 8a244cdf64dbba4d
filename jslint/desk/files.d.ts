// What files.js exchanges with web/file_actions.py.

type Role = "roads" | "fleet" | "demand";
interface Question {
  text: string;
  choices: [value: string, label: string][];
  option?: string;
  /** How many of the choices make an answer. */
  picks?: number;
}
type FileQuestion = Required<Question>;
/** The files that make one input, such as the parts of a shapefile. */
interface FileSet {
  parts: File[];
  role: Role;
}
interface Actions {
  open: { role: Role; upload: string; answers: Record<string, string> };
  city: { name: string };
  stations: { kind?: string };
  estimate: NoFields;
  around: NoFields;
  demo: NoFields;
}
interface Elements
  extends
    ById<"asked" | "choices" | "never-mind">,
    Record<`[data-${"name" | "notes" | "role"}=${Role}]`, HTMLElement> {
  "#sources": HTMLDetailsElement;
  "#question": HTMLDialogElement;
  "form.city": FormWith<"city">;
  "input[type=file]": Holding<HTMLInputElement, { role: Role }>;
  "[data-pick]": Holding<HTMLButtonElement, { pick: Role }>;
}
