// Lays the page out for paper before it is printed, so that the map is drawn at its size there.

const PIXELS_PER_MM = 96 / 25.4;
const SHEET_MM = 255;
const LEAST_MAP_MM = 70;

// The map takes what the words above it and its legend leave of the first sheet.
function preparePaper() {
  const paper = /** @type {HTMLStyleElement} */ (document.getElementById("paper"));
  addEventListener("beforeprint", () => {
    paper.media = "all";
    const others = document.querySelectorAll(".panel > header, .key, .legend");
    const pixels = [...others].reduce((sum, part) => sum + part.getBoundingClientRect().height, 0);
    const left = Math.max(LEAST_MAP_MM, Math.floor(SHEET_MM - pixels / PIXELS_PER_MM));
    document.body.style.setProperty("--on-paper", `${left}mm`);
  });
  addEventListener("afterprint", () => (paper.media = "print"));
}

// These listeners must come before the map's own.
preparePaper();
