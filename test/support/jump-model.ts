const DAY = 86_400_000;

/** `maxTimeJump` for a model, whose time 0 lies `lead` milliseconds ahead of its clock's. */
export class JumpModel {
  greatest = -Infinity;
  run = [];

  constructor(limit = Infinity, millisPerTick = 1, lead = 0) {
    Object.assign(this, { limit, millisPerTick, lead });
  }

  admits(time, now) {
    const { greatest, limit } = this;
    if (greatest > -Infinity && (time - greatest - limit) * this.millisPerTick > now - this.reachedAt) {
      this.run = Math.abs(time - this.run.at(-1)) <= limit ? [...this.run, time] : [time];
      if (this.run.length < 10 || this.lead + time * this.millisPerTick > now + DAY) return false;
    }
    if (time > greatest) Object.assign(this, { greatest: time, reachedAt: now });
    this.run = [];
    return true;
  }
}
