// What elements.js, options.js and sidebar.js use.

interface DeskOptions {
  target: number[];
  objective: string;
  max_moves: number | null;
  max_move: number | null;
  move_cost: number | null;
  calls: number | null;
  turnout: number | null;
  scatter: number | null;
  rate: number | null;
  busy_min: number;
  busy: number | null;
  when: string | null;
  needs: string | null;
}
interface Scenario {
  /** What an empty field stands for, where that is not the option's default. */
  blanks: Partial<Record<ControlName, string>>;
}
type OptionField = (HTMLInputElement | HTMLSelectElement) & { name: ControlName };
/** What has been typed into a field, until the server has answered. */
interface Draft {
  scenario: number;
  text: string;
  sent?: Promise<void>;
}
type ControlName = keyof DeskOptions | "profile";
interface Pressed {
  node: Node | null;
  missedUpdate: boolean;
}
/** The content of an element. What is false, null or undefined is left out. */
type Child = Node | string | false | null | undefined;
type Children = (Child | Child[])[];
type Tag = keyof HTMLElementTagNameMap;
type Properties<T extends Tag> = Partial<Omit<HTMLElementTagNameMap[T], "dataset">> & {
  /** `key` lets an element that is made anew keep the keyboard's focus. */
  dataset?: { key?: string; figure?: string };
};
type MakeElement = <T extends Tag>(
  tag: T,
  properties: Properties<T>,
  ...children: Children
) => HTMLElementTagNameMap[T];
type FormWith<Name extends string> = HTMLElement & { elements: Record<Name, HTMLInputElement> };
type Need =
  | "roads"
  | "nothing"
  | "vehicles"
  | "figures"
  | "demand"
  | "closures"
  | "warnings"
  | "profiles"
  | "one";
interface Actions {
  set: { option: ControlName; value: string | number | null };
  simulate: { rate: string; busy_min: string };
}
interface Elements
  extends
    ById<
      "wrong-values" | "plan-here" | "place" | "closures" | "vehicle-count" | "vehicles" | "chosen"
    >,
    Record<`[data-control=${keyof DeskOptions}]`, HTMLElement> {
  "#vehicle-name": HTMLInputElement;
  "#vehicle-tools": HTMLElement;
  "#options": HTMLDetailsElement;
  "#listing": HTMLDetailsElement;
  "#simulate": FormWith<"calls_an_hour" | "minutes_a_call">;
  "#options input": HTMLInputElement & { name: ControlName };
  "#options [name]": OptionField;
  "[data-needs]": Holding<HTMLElement, { needs: Need }>;
  "[data-unit]": HTMLElement;
  "[data-key]": HTMLElement;
}
