// What projects.js exchanges with web/projects/project_keeper.py.

/** Saved work on the start screen. */
interface OfferedProject {
  key: string;
  name: string;
  place: string;
  file: string;
  savedMs: number;
  /** Whether it lies outside the data folder, and so is never deleted from here. */
  isLink: boolean;
}
interface ProjectView {
  name: string;
  isBlank: boolean;
  file: string | null;
  folder: string | null;
  isSavedWork: boolean;
  /** Why the latest change is not saved, if it is not. */
  failure: string;
  notices: string[];
  remarks: string[];
  offered: OfferedProject[];
}
interface DeskView {
  project: ProjectView;
}
interface Actions {
  start_again: NoFields;
  open_project: { upload: string };
  resume_project: { key: string };
  forget_project: { key: string };
  save_project: { name: string };
}
interface Downloads {
  project: true;
}
interface Elements extends ById<
  | "saved-work"
  | "saving"
  | "project"
  | "project-place"
  | "project-folder"
  | "project-path"
  | "project-remarks"
  | "open-project"
  | "copy-project"
  | "start-again"
> {
  "#project-name": HTMLInputElement;
  "[data-open-project]": HTMLButtonElement;
}
