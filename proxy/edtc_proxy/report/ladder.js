// Draws only the ladder's rows that are in view, so a long run is as quick as a short one.
// The rows come from ladder.py.

const ROW = 28;
const TALLEST = 8e6; // browsers cap an element's height, so a longer ladder scrolls faster

class Ladder {
  constructor(pane) {
    this.pane = pane;
    this.canvas = pane.querySelector("svg");
    this.rows = [];
    pane.addEventListener("scroll", () => this.draw());
    new ResizeObserver(() => this.rows.length && this.show(this, this.chosen)).observe(pane);
  }

  get fullHeight() {
    return (this.rows.length + 1) * ROW;
  }

  get scrollRatio() {
    const spare = this.pane.scrollHeight - this.pane.clientHeight;
    return spare > 0 ? (this.fullHeight - this.pane.clientHeight) / spare : 1;
  }

  // The row under a pointer.
  rowAt({ clientY }) {
    const y = clientY - this.pane.getBoundingClientRect().top + this.pane.scrollTop * this.scrollRatio;
    return Math.min(this.rows.length - 1, Math.max(0, Math.round(y / ROW - 0.7)));
  }

  // Shows these rows, with the one numbered `chosen` marked and in view.
  show({ rows, looks, hasEve }, chosen) {
    Object.assign(this, { rows, looks, hasEve, chosen });
    this.pane.firstElementChild.style.height = `${Math.min(this.fullHeight, TALLEST)}px`;
    this.pane.scrollTop = (chosen * ROW - 0.6 * this.pane.clientHeight) / this.scrollRatio;
    this.draw();
  }

  add(...parts) {
    shape(this.canvas, ...parts);
  }

  // An arrow that stops short of its target, where a mark stands.
  arrow(css, x1, y1, x2, y2) {
    const angle = Math.atan2(y2 - y1, x2 - x1);
    const back = (length, turn = 0) =>
      [x2 - 8 * Math.cos(angle) - length * Math.cos(angle + turn),
       y2 - 8 * Math.sin(angle) - length * Math.sin(angle + turn)];
    const head = css === "forged" ? 11 : 7;
    this.add("path", `shaft ${css}`, { d: `M${x1} ${y1}L${back(head / 2)}` });
    this.add("path", `head ${css}`, { d: `M${back(0)}L${back(head, 0.4)}L${back(head, -0.4)}z` });
  }

  // As in the paper's Figure 1: a cross on the deleted symbol, a bold arrow for the forged one.
  drawSymbol(look, from, eve, to, y) {
    const [middle, next, onward] = [y + ROW / 2, y + ROW, Math.sign(to - from)];
    if (!this.hasEve) {
      this.arrow("true", from, y, eve, y + ROW / 3);
      if (look.decoding && !look.silent) this.arrow("unseen", eve, y - ROW / 3, from, y);
      return;
    }
    if (look.action === "held") {
      this.arrow("true", from, y, eve - 22 * onward, middle - 2);
      this.add("rect", "held", { x: eve - 28, y: middle - 9, width: 56, height: 18, rx: 9 });
      write(this.canvas, "flagged", eve, middle, 0, "in hand");
      return;
    }
    const deleted = look.action && !["inject", "stall"].includes(look.action);
    if (deleted) this.arrow("true", from, y, eve, middle);
    else this.arrow("true", from, y, to, next);
    if (!look.action) return;
    if (look.action === "spoof") this.arrow("forged", eve, middle, from, next);
    if (look.action === "substitute") this.arrow("forged", eve, middle, to, next);
    if (look.action === "inject") this.arrow("forged", eve, middle + 7, to, next + 7);
    if (deleted) this.add("path", "cross", { d: `M${eve - 6} ${middle - 6}l12 12m0 -12l-12 12` });
    const isFarSideFree = ["spoof", "drop", "reset"].includes(look.action);
    const [level, room] = [isFarSideFree ? middle : y + 4, Math.abs(to - eve) + (isFarSideFree ? 60 : 0)];
    write(this.canvas, "payload", eve + 12 * onward, level, onward, look.label, room);
  }

  drawRound(look, round, x, y) {
    const outward = look.side ? 1 : -1;
    const css = `mark ${look.decoding ?? "plain"}`;
    if (look.decoding === "wrong") this.add("path", css, { d: `M${x} ${y - 7}l7 7l-7 7l-7 -7z` });
    else this.add("circle", css, { cx: x, cy: y, r: look.decoding ? 5 : 3 });
    const count = number(round);
    write(this.canvas, "round count", x + 12 * outward, y, outward, count);
    write(this.canvas, `note ${look.vote ?? ""}`, x + (19 + 8 * count.length) * outward, y, outward, look.note);
    if (look.output) {
      this.add("rect", "flag", { x: x - 26, y: y + 8, width: 52, height: 15, rx: 7 });
      write(this.canvas, "flagged", x, y + 15, 0, "output");
    }
  }

  draw() {
    const { pane, canvas, rows, looks, chosen } = this;
    if (!rows.length) return;
    const [width, height] = [pane.clientWidth, pane.clientHeight];
    const margin = (width < 400 ? 82 : 96) + 8 * number(rows.at(-1)[2]).length;
    const [sides, eve] = [[margin, width - margin], width / 2];
    const top = pane.scrollTop * this.scrollRatio;
    const first = Math.max(0, Math.floor(top / ROW) - 2);
    const visible = rows.slice(first, first + Math.ceil(height / ROW) + 3);
    const levelOf = (index) => (index + 0.7) * ROW - top;
    const each = (action) => visible.forEach((row, n) => action(row, looks[row[1]], levelOf(first + n)));

    pane.parentElement.style.setProperty("--margin", `${margin}px`);
    pane.parentElement.style.setProperty("--width", `${width}px`);
    canvas.replaceChildren();
    canvas.setAttribute("height", height);
    this.add("rect", "chosen", { y: levelOf(chosen) - ROW / 2, width, height: ROW });
    for (const x of [...sides, eve]) this.add("path", "lifeline", { d: `M${x} 0V${height}` });
    each((row, look, y) => look && this.drawSymbol(look, sides[look.side], eve, sides[1 - look.side], y));
    each(([, , count], look, y) => {
      if (look) return this.drawRound(look, count, sides[look.side], y);
      this.add("rect", "fold", { x: 8, y: y - 7, width: width - 16, height: ROW - 2, rx: 5 });
      write(canvas, "round", eve, y + 6, 0, `${number(count)} uneventful symbols`);
    });
  }
}
