"use strict";
// The two maps of a simulation: its late calls, and its busiest day. simulation_report.py makes the scene.

/** @type {Scene} */
const scene = JSON.parse(document.querySelector("#scene").textContent);
const roads = scene.roads.map((path) => new Path2D(path));
const style = getComputedStyle(document.documentElement);
const colour = {
  ink: style.getPropertyValue("--ink"),
  late: style.getPropertyValue("--cost-2"),
  timely: style.getPropertyValue("--cost-1"),
  free: style.getPropertyValue("--free"),
  moving: style.getPropertyValue("--moving"),
  busy: style.getPropertyValue("--busy"),
  patient: style.getPropertyValue("--patient"),
  off: style.getPropertyValue("--off"),
};
const [gridWidth, gridHeight] = scene.size;
const posts = scene.posts.map(([x, y]) => ({ x, y }));
// The purposes of a drive to another post and to a hospital, as simulation/state.py numbers them.
const MOVE_UP = 2;
const TO_HOSPITAL = 3;
const MOST_LABELS = 30;
const SECONDS_PLAYED_PER_SECOND = 480;
const SCALE_BAR_LENGTHS = [100, 50, 20, 10, 5, 2, 1, 0.5, 0.2, 0.1];

/** @type {(value: number, low: number, high: number) => number} */
function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

// Streets that can be dragged and zoomed, with whatever `paint` draws on top.
class StreetMap {
  zoom = 1;
  centre = { x: gridWidth / 2, y: gridHeight / 2 };
  // `layOut` sets these, in pixels: the canvas's size, one step of the grid, and the grid's corner.
  width = 0;
  height = 0;
  scale = 0;
  corner = { x: 0, y: 0 };
  /** @type {Spot | null} Where the pointer last held the map. */
  grip = null;
  streets = document.createElement("canvas");

  /** @param {HTMLCanvasElement} canvas @param {() => void} paint */
  constructor(canvas, paint) {
    this.canvas = canvas;
    this.pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.paint = paint;
    this.addZoomButton("+", "Zoom in", 2);
    this.addZoomButton("−", "Zoom out", 0.5);
    canvas.ondblclick = (event) => this.zoomBy(2, event);
    canvas.onpointerdown = (event) => (this.grip = { x: event.clientX, y: event.clientY });
    canvas.onpointermove = (event) => this.drag(event);
    new ResizeObserver(() => this.layOut()).observe(canvas);
  }

  /** @param {string} sign @param {string} name @param {number} factor */
  addZoomButton(sign, name, factor) {
    const button = document.createElement("button");
    button.textContent = sign;
    button.ariaLabel = name;
    button.onclick = () => this.zoomBy(factor);
    this.canvas.parentNode?.append(button);
  }

  /** @param {number} factor @param {MouseEvent} [event] */
  zoomBy(factor, event) {
    const { corner, scale } = this;
    if (event)
      this.centre = {
        x: (event.offsetX - corner.x) / scale,
        y: (event.offsetY - corner.y) / scale,
      };
    this.zoom = clamp(this.zoom * factor, 1, 32);
    if (this.zoom === 1) this.centre = { x: gridWidth / 2, y: gridHeight / 2 };
    // While the whole map is in view, a finger scrolls the page.
    this.canvas.style.touchAction = this.zoom > 1 ? "none" : "";
    this.layOut();
  }

  /** @param {PointerEvent} event */
  drag({ buttons, clientX, clientY }) {
    const { centre, grip, scale } = this;
    if (!buttons || !grip) return;
    this.centre = {
      x: clamp(centre.x - (clientX - grip.x) / scale, 0, gridWidth),
      y: clamp(centre.y - (clientY - grip.y) / scale, 0, gridHeight),
    };
    this.grip = { x: clientX, y: clientY };
    this.layOut();
  }

  // Fits the grid to the canvas. The streets are drawn once here, and copied for each frame.
  layOut() {
    const { clientWidth: width, clientHeight: height } = this.canvas;
    // Paper shows this very bitmap, and needs more dots than a plain screen has.
    const density = Math.max(devicePixelRatio, 2);
    const scale = this.zoom * Math.min(width / gridWidth, height / gridHeight);
    this.width = width;
    this.height = height;
    this.scale = scale;
    if (!scale) return;
    this.corner = { x: width / 2 - scale * this.centre.x, y: height / 2 - scale * this.centre.y };
    for (const canvas of [this.canvas, this.streets]) {
      canvas.width = width * density;
      canvas.height = height * density;
    }
    const pen = /** @type {CanvasRenderingContext2D} */ (this.streets.getContext("2d"));
    const { x, y } = this.corner;
    pen.setTransform(density * scale, 0, 0, density * scale, density * x, density * y);
    roads.forEach((path, isMain) => {
      pen.strokeStyle = isMain ? "#aab3bf" : "#d5dae1";
      pen.lineWidth = (isMain ? 1.3 : 0.8) / scale;
      pen.stroke(path);
    });
    this.pen.scale(density, density);
    this.draw();
  }

  draw() {
    const { pen, width, height, scale } = this;
    if (!scale) return;
    pen.clearRect(0, 0, width, height);
    pen.drawImage(this.streets, 0, 0, width, height);
    this.paint();
    const length = SCALE_BAR_LENGTHS.find((one) => one * scene.perLength * scale < 120) ?? 0.05;
    pen.fillStyle = colour.ink;
    pen.fillRect(10, height - 10, length * scene.perLength * scale, 2);
    this.write(`${length} ${scene.lengthUnit}`, 10, height - 15);
  }

  /** @param {Spot} spot @returns {Pair} */
  pixel({ x, y }) {
    return [this.corner.x + x * this.scale, this.corner.y + y * this.scale];
  }

  /** @param {Spot} spot @param {number} radius @param {DotColours} colours */
  dot(spot, radius, { fill, stroke }) {
    const { pen } = this;
    pen.beginPath();
    pen.arc(...this.pixel(spot), radius, 0, 2 * Math.PI);
    if (fill) {
      pen.fillStyle = fill;
      pen.fill();
    }
    if (stroke) {
      pen.strokeStyle = stroke;
      pen.lineWidth = fill ? 1.5 : 2;
      pen.stroke();
    }
  }

  /** @param {Spot} spot */
  cross(spot) {
    const [x, y] = this.pixel(spot);
    this.pen.fillStyle = colour.patient;
    this.pen.fillRect(x - 8, y - 2.5, 16, 5);
    this.pen.fillRect(x - 2.5, y - 8, 5, 16);
  }

  useInkWithHalo() {
    this.pen.fillStyle = colour.ink;
    this.pen.strokeStyle = "white";
    this.pen.lineWidth = 3;
  }

  /** @param {string} text @param {number} x @param {number} y */
  write(text, x, y) {
    this.useInkWithHalo();
    this.pen.font = "12px sans-serif";
    this.pen.strokeText(text, x, y);
    this.pen.fillText(text, x, y);
  }

  // Names the vehicles at these places, as long as the names do not crowd.
  /** @param {Spot[]} places */
  label(places) {
    const inView = places
      .map((place, row) => {
        const [x, y] = this.pixel(place);
        return { x, y, id: scene.ids[row] };
      })
      .filter(({ x, y }) => x > 0 && y > 0 && x < this.width && y < this.height);
    if (inView.length > MOST_LABELS) return;
    /** @type {(Spot & { right: number })[]} */
    const taken = [];
    for (const { x, y, id } of inView) {
      const text = id.length > 18 ? `${id.slice(0, 17)}…` : id;
      const right = x + 9 + this.pen.measureText(text).width;
      const overlaps = taken.some(
        (other) => Math.abs(other.y - y) < 12 && other.x < right && x < other.right,
      );
      if (overlaps) continue;
      taken.push({ x, y, right });
      this.write(text, x + 9, y + 4);
    }
  }
}

function showLateCalls() {
  const places = scene.places.map(([x, y, , ...lateByTarget]) => ({ x, y, lateByTarget }));
  let target = 0;
  const map = new StreetMap(document.querySelector("#late canvas"), () => {
    const late = places.filter((place) => place.lateByTarget[target]);
    const most = late.reduce((top, place) => Math.max(top, place.lateByTarget[target]), 0);
    const size = Math.min(4, (80 / Math.sqrt(late.length)) * Math.sqrt(map.zoom));
    const radiusOfOne = Math.min(size, (3 * size) / Math.sqrt(most));
    for (const place of places) {
      if (!place.lateByTarget[target]) map.dot(place, 1.4, { fill: colour.timely });
    }
    map.pen.globalAlpha = 0.55;
    for (const place of late) {
      const radius = Math.max(1.2, radiusOfOne * Math.sqrt(place.lateByTarget[target]));
      map.dot(place, radius, { fill: colour.late });
    }
    map.pen.globalAlpha = 1;
    for (const [x, y] of scene.unreached) map.dot({ x, y }, 3, { stroke: colour.ink });
    map.useInkWithHalo();
    for (const [x, y] of posts.map((post) => map.pixel(post))) {
      map.pen.strokeRect(x - 4, y - 4, 8, 8);
      map.pen.fillRect(x - 4, y - 4, 8, 8);
    }
    map.label(posts);
  });
  const buttons = [...document.querySelectorAll("#late [data-target]")];
  /** @param {number} index */
  const choose = (index) => {
    target = index;
    buttons.forEach((button, at) => button.setAttribute("aria-pressed", String(at === index)));
    map.draw();
  };
  buttons.forEach((button, index) => (button.onclick = () => choose(index)));
  choose(target);
}

// A leg's `steps` are its first point, and then the step from each point to the next.
function drivesByVehicle() {
  /** @type {Drive[][]} */
  const drives = scene.ids.map(() => []);
  for (const [vehicle, purpose, start, end, x, y, steps] of scene.day.legs) {
    let goal = { x: steps[0], y: steps[1], along: 0 };
    const points = [goal];
    for (let at = 2; at < steps.length; at += 2) {
      const along = goal.along + Math.hypot(steps[at], steps[at + 1]);
      goal = { x: goal.x + steps[at], y: goal.y + steps[at + 1], along };
      points.push(goal);
    }
    drives[vehicle].push({ purpose, start, end, points, goal, next: { x, y } });
  }
  return drives;
}

// Gives the rest of a drive, from where the vehicle is at that time.
/** @type {(drive: Drive, time: number) => Spot[]} */
function wayAhead({ start, end, points, goal }, time) {
  const done = ((time - start) / (end - start)) * goal.along;
  const next = points.findIndex(({ along }) => along > done);
  if (next < 1) return [goal];
  const from = points[next - 1];
  const to = points[next];
  const share = (done - from.along) / (to.along - from.along);
  const here = { x: from.x + share * (to.x - from.x), y: from.y + share * (to.y - from.y) };
  return [here, ...points.slice(next)];
}

// Gives a vehicle's colour, and its way ahead. The way of one that stands is only its place.
/** @type {(drives: Drive[], post: Spot, status: Status, time: number) => VehicleMark} */
function markOf(drives, post, status, time) {
  const drive = drives.findLast(({ start }) => start <= time);
  const isBusy = status === "busy";
  if (!drive) return { way: [post], shade: colour[status] };
  const shade = isBusy && drive.purpose === TO_HOSPITAL ? colour.patient : colour[status];
  if (time >= drive.end) return { way: [isBusy ? drive.goal : drive.next], shade };
  const isMovingUp = status === "free" && drive.purpose === MOVE_UP;
  return { way: wayAhead(drive, time), shade: isMovingUp ? colour.moving : shade };
}

/** @type {(vehicle: number, time: number) => boolean} */
function isOffDuty(vehicle, time) {
  return scene.day.offDuty[vehicle].filter((turn) => turn <= time).length % 2 === 1;
}

function playBackDay() {
  const slider = document.querySelector("#day input");
  const play = document.querySelector("#day .play");
  const output = document.querySelector("#day output");
  const calls = scene.day.calls.map(([came, sent, there, free, vehicle, x, y]) => ({
    came,
    sent,
    there,
    free,
    vehicle,
    x,
    y,
  }));
  const drives = drivesByVehicle();
  const today = calls.filter((call) => call.came >= 0);
  let time = Math.min(today[today.length >> 1].came + 30, scene.day.end);
  /** @type {number | null} */
  let frame = null;

  const map = new StreetMap(document.querySelector("#day canvas"), () => {
    const open = calls.filter((call) => call.came <= time && time < call.free);
    const busy = new Set(open.filter((call) => call.sent <= time).map((call) => call.vehicle));
    const vehicles = drives.map((own, row) =>
      markOf(own, posts[row], busy.has(row) ? "busy" : isOffDuty(row, time) ? "off" : "free", time),
    );
    const off = vehicles.filter(({ shade }) => shade === colour.off);
    for (const [x, y] of scene.hospitals) map.cross({ x, y });
    map.pen.lineJoin = "round";
    map.pen.lineWidth = 2;
    for (const { way, shade } of vehicles) {
      map.pen.beginPath();
      for (const spot of way) map.pen.lineTo(...map.pixel(spot));
      map.pen.strokeStyle = shade;
      map.pen.stroke();
    }
    for (const call of open) if (time < call.there) map.dot(call, 7, { stroke: colour.late });
    // At a post that several share, one that turns out is on top, and one off duty at the bottom.
    /** @type {(mark: VehicleMark) => number} */
    const depth = ({ shade }) => [colour.free, colour.off].indexOf(shade);
    for (const { way, shade } of [...vehicles].sort((one, other) => depth(other) - depth(one))) {
      map.dot(way[0], 5.5, { fill: shade, stroke: "white" });
    }
    map.label(vehicles.map(({ way }) => way[0]));
    const clock = new Date(1000 * time).toISOString().slice(11, 16);
    const waiting = open.filter((call) => time < call.sent).length;
    const free = vehicles.length - busy.size - off.length;
    const offDuty = off.length ? `, ${off.length} off duty` : "";
    const counts = `${free} free, ${busy.size} busy${offDuty}, ${waiting} waiting`;
    output.textContent = `${time < 86400 ? clock : "24:00"} · ${counts}`;
    slider.value = String(time);
    slider.ariaValueText = clock;
  });

  function pause() {
    if (frame !== null) cancelAnimationFrame(frame);
    frame = null;
    play.textContent = "Play";
  }
  /** @param {number} [lastMs] */
  function advance(lastMs) {
    frame = requestAnimationFrame((nowMs) => {
      const seconds = Math.min(nowMs - (lastMs ?? nowMs), 200) / 1000;
      time = Math.min(time + seconds * SECONDS_PLAYED_PER_SECOND, scene.day.end);
      map.draw();
      if (time < scene.day.end) advance(nowMs);
      else pause();
    });
  }
  play.onclick = () => {
    if (frame !== null) return pause();
    if (time >= scene.day.end) time = 0;
    play.textContent = "Pause";
    advance();
  };
  slider.oninput = () => {
    time = Number(slider.value);
    map.draw();
  };
}

showLateCalls();
playBackDay();
