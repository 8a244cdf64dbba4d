"use strict";
// The two maps of a simulation. The scene is made by call_map.py.
const scene = JSON.parse(document.getElementById("scene").textContent);
const roads = scene.roads.map((path) => new Path2D(path));
const style = getComputedStyle(document.documentElement);
const colour = Object.fromEntries(
  ["ink", "late", "timely", "free", "moving", "busy"].map((name) => [name, style.getPropertyValue(`--${name}`)]),
);
const MOVE_UP = 2;
const MOST_LABELS = 30;
const PLAYED_PER_SECOND = 480;

/** Streets that can be dragged and zoomed, with whatever `paint` draws on top. */
class StreetMap {
  constructor(section, paint) {
    this.canvas = section.querySelector("canvas");
    this.pen = this.canvas.getContext("2d");
    this.streets = document.createElement("canvas");
    this.paint = paint;
    this.centre = scene.size.map((side) => side / 2);
    this.zoom = 1;
    for (const [sign, name, factor] of [["+", "Zoom in", 2], ["−", "Zoom out", 0.5]]) {
      const button = Object.assign(document.createElement("button"), { textContent: sign, ariaLabel: name });
      button.onclick = () => this.zoomBy(factor);
      this.canvas.parentNode.append(button);
    }
    this.canvas.ondblclick = (event) => this.zoomBy(2, event);
    this.canvas.onpointerdown = (event) => (this.grip = [event.clientX, event.clientY]);
    this.canvas.onpointermove = (event) => event.buttons && this.grip && this.drag(event);
    new ResizeObserver(() => this.lay()).observe(this.canvas);
  }

  zoomBy(factor, event) {
    if (event) this.centre = [event.offsetX, event.offsetY].map((at, axis) => (at - this.corner[axis]) / this.scale);
    this.zoom = Math.min(Math.max(this.zoom * factor, 1), 32);
    if (this.zoom === 1) this.centre = scene.size.map((side) => side / 2);
    // Until then, a finger scrolls the page.
    this.canvas.style.touchAction = this.zoom > 1 ? "none" : "";
    this.lay();
  }

  drag(event) {
    const grip = [event.clientX, event.clientY];
    const moved = (at, axis) => at - (grip[axis] - this.grip[axis]) / this.scale;
    this.centre = this.centre.map((at, axis) => Math.min(Math.max(moved(at, axis), 0), scene.size[axis]));
    this.grip = grip;
    this.lay();
  }

  lay() {
    const box = (this.box = [this.canvas.clientWidth, this.canvas.clientHeight]);
    const sharp = devicePixelRatio;
    const scale = (this.scale = this.zoom * Math.min(box[0] / scene.size[0], box[1] / scene.size[1]));
    if (!scale) return;
    this.corner = box.map((side, axis) => side / 2 - scale * this.centre[axis]);
    for (const canvas of [this.canvas, this.streets]) [canvas.width, canvas.height] = box.map((side) => side * sharp);
    const pen = this.streets.getContext("2d");
    pen.setTransform(sharp * scale, 0, 0, sharp * scale, sharp * this.corner[0], sharp * this.corner[1]);
    roads.forEach((path, main) => {
      Object.assign(pen, { strokeStyle: main ? "#aab3bf" : "#d5dae1", lineWidth: (main ? 1.3 : 0.8) / scale });
      pen.stroke(path);
    });
    this.pen.scale(sharp, sharp);
    this.draw();
  }

  draw() {
    if (!this.scale) return;
    const { pen, box } = this;
    pen.clearRect(0, 0, ...box);
    pen.drawImage(this.streets, 0, 0, ...box);
    this.paint(this);
    const km = [100, 50, 20, 10, 5, 2, 1, 0.5, 0.2, 0.1].find((one) => one * scene.perKm * this.scale < 120) ?? 0.05;
    pen.fillStyle = colour.ink;
    pen.fillRect(10, box[1] - 10, km * scene.perKm * this.scale, 2);
    this.write(`${km} km`, 10, box[1] - 15);
  }

  at(x, y) {
    return [this.corner[0] + x * this.scale, this.corner[1] + y * this.scale];
  }

  dot(x, y, radius, fill, stroke) {
    const { pen } = this;
    pen.beginPath();
    pen.arc(...this.at(x, y), radius, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: fill, strokeStyle: stroke, lineWidth: fill ? 1.5 : 2 });
    if (fill) pen.fill();
    if (stroke) pen.stroke();
  }

  write(text, x, y) {
    Object.assign(this.pen, { font: "11px sans-serif", fillStyle: colour.ink, strokeStyle: "white", lineWidth: 3 });
    this.pen.strokeText(text, x, y);
    this.pen.fillText(text, x, y);
  }

  /** Name the vehicles at these places, as long as the names do not crowd. */
  label(places) {
    const inView = ([x, y]) => x > 0 && y > 0 && x < this.box[0] && y < this.box[1];
    const spots = places.map(([x, y], row) => [...this.at(x, y), row]).filter(inView);
    const taken = [];
    for (const [x, y, row] of spots.length <= MOST_LABELS ? spots : []) {
      const text = scene.ids[row].length > 18 ? `${scene.ids[row].slice(0, 17)}…` : scene.ids[row];
      const right = x + 9 + this.pen.measureText(text).width;
      if (taken.some((other) => Math.abs(other.y - y) < 12 && other.x < right && x < other.right)) continue;
      taken.push({ x, y, right });
      this.write(text, x + 9, y + 4);
    }
  }
}

function showLateCalls(section) {
  let target = Math.max(scene.late.findLastIndex((count) => count > 0), 0);
  const map = new StreetMap(section, () => {
    const late = (place) => place[3 + target];
    const most = scene.places.reduce((top, place) => Math.max(top, late(place)), 0);
    const size = Math.min(4, 80 / Math.sqrt(scene.places.filter(late).length) * Math.sqrt(map.zoom));
    const unit = Math.min(size, (3 * size) / Math.sqrt(most));
    for (const place of scene.places) if (!late(place)) map.dot(place[0], place[1], 1.4, colour.timely);
    map.pen.globalAlpha = 0.55;
    for (const place of scene.places.filter(late)) {
      map.dot(place[0], place[1], Math.max(1.2, unit * Math.sqrt(late(place))), colour.late);
    }
    map.pen.globalAlpha = 1;
    for (const [x, y] of scene.unreached) map.dot(x, y, 3, null, colour.ink);
    for (const [x, y] of scene.posts.map((post) => map.at(...post))) {
      Object.assign(map.pen, { fillStyle: colour.ink, strokeStyle: "white", lineWidth: 3 });
      map.pen.strokeRect(x - 4, y - 4, 8, 8);
      map.pen.fillRect(x - 4, y - 4, 8, 8);
    }
    map.label(scene.posts);
  });
  const buttons = [...section.querySelectorAll("[data-target]")];
  const choose = (index) => {
    target = index;
    buttons.forEach((button, at) => button.setAttribute("aria-pressed", at === index));
    map.draw();
  };
  buttons.forEach((button, index) => (button.onclick = () => choose(index)));
  choose(target);
}

/** Each vehicle's drives, with their points and the length up to each. */
function drivesByVehicle() {
  const drives = scene.ids.map(() => []);
  for (const [vehicle, kind, start, end, x, y, steps] of scene.day.legs) {
    const points = [[steps[0], steps[1], 0]];
    for (let at = 2; at < steps.length; at += 2) {
      const last = points.at(-1);
      points.push([last[0] + steps[at], last[1] + steps[at + 1], last[2] + Math.hypot(steps[at], steps[at + 1])]);
    }
    drives[vehicle].push({ kind, start, end, points, then: [x, y] });
  }
  return drives;
}

/** The rest of a drive, from where the vehicle is. */
function wayAhead({ start, end, points }, time) {
  const done = ((time - start) / (end - start)) * points.at(-1)[2];
  const next = points.findIndex((point) => point[2] > done);
  if (next < 1) return points.slice(-1);
  const [from, to] = [points[next - 1], points[next]];
  const share = (done - from[2]) / (to[2] - from[2]);
  return [[0, 1].map((axis) => from[axis] + share * (to[axis] - from[axis])), ...points.slice(next)];
}

function playBackDay(section) {
  const [slider, play, output] = ["input", ".play", "output"].map((name) => section.querySelector(name));
  const calls = scene.day.calls.map(([came, sent, there, free, vehicle, x, y]) => ({ came, sent, there, free, vehicle, x, y }));
  const drives = drivesByVehicle();
  const today = calls.filter((call) => call.came >= 0);
  let time = Math.min(today[today.length >> 1].came + 30, scene.day.end);
  let frame = null;

  const map = new StreetMap(section, () => {
    const open = calls.filter((call) => call.came <= time && time < call.free);
    const busy = new Set(open.filter((call) => call.sent <= time).map((call) => call.vehicle));
    const vehicles = drives.map((own, row) => {
      const drive = own.findLast((one) => one.start <= time);
      const driving = drive && time < drive.end;
      const still = drive ? (busy.has(row) ? drive.points.at(-1) : drive.then) : scene.posts[row];
      const state = busy.has(row) ? "busy" : driving && drive.kind === MOVE_UP ? "moving" : "free";
      return { way: driving ? wayAhead(drive, time) : [still], shade: colour[state] };
    });
    for (const { way, shade } of vehicles) {
      map.pen.beginPath();
      for (const [x, y] of way) map.pen.lineTo(...map.at(x, y));
      Object.assign(map.pen, { strokeStyle: shade, lineWidth: 2, lineJoin: "round" });
      map.pen.stroke();
    }
    for (const call of open) if (time < call.there) map.dot(call.x, call.y, 7, null, colour.late);
    for (const { way, shade } of vehicles) map.dot(way[0][0], way[0][1], 5.5, shade, "white");
    map.label(vehicles.map(({ way }) => way[0]));
    const clock = new Date(1000 * time).toISOString().slice(11, 16);
    const waiting = open.filter((call) => time < call.sent).length;
    output.textContent = `${time < 86400 ? clock : "24:00"} · ${vehicles.length - busy.size} free, ${busy.size} busy, ${waiting} waiting`;
    slider.value = time;
    slider.ariaValueText = clock;
  });

  function pause() {
    cancelAnimationFrame(frame);
    [frame, play.textContent] = [null, "Play"];
  }
  function advance(before) {
    frame = requestAnimationFrame((now) => {
      time = Math.min(time + (Math.min(now - (before ?? now), 200) / 1000) * PLAYED_PER_SECOND, scene.day.end);
      map.draw();
      time < scene.day.end ? advance(now) : pause();
    });
  }
  play.onclick = () => {
    if (frame !== null) return pause();
    time = time < scene.day.end ? time : 0;
    play.textContent = "Pause";
    advance();
  };
  slider.oninput = () => {
    time = Number(slider.value);
    map.draw();
  };
}

showLateCalls(document.getElementById("late"));
playBackDay(document.getElementById("day"));
