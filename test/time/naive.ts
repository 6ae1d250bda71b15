// Boundary days by their definitions, one day at a time, to check the arithmetic against.
const DAY = 86_400_000;

export const dateOf = (day) => new Date(day * DAY).toISOString().slice(0, 10);

const civil = (day) => new Date(day * DAY);
const dayOfMonth = (day) => civil(day).getUTCDate();
const isMonday = (day) => civil(day).getUTCDay() === 1;
export const isWeekday = (day) => ![0, 6].includes(civil(day).getUTCDay());
const periodOf = (day, months) => Math.floor((12 * civil(day).getUTCFullYear() + civil(day).getUTCMonth()) / months);

/** Whether the day is the first or the last of its period among those that count. */
function isOutermost(day, months, direction, counts = () => true) {
  if (!counts(day)) return false;
  let other = day + direction;
  while (!counts(other)) other += direction;
  return periodOf(other, months) !== periodOf(day, months);
}

const isFiscalEnd = (day) => isMonday(day) && Math.abs(day - Date.UTC(civil(day).getUTCFullYear(), 0, 31) / DAY) <= 3;

export const IS_BOUNDARY = {
  B: isWeekday,
  W: (day) => civil(day).getUTCDay() === 0,
  WOM: (day) => isOutermost(day, 1, -1, isMonday),
  LWOM: (day) => isOutermost(day, 1, 1, isMonday),
  SM: (day) => dayOfMonth(day) === 15 || dayOfMonth(day + 1) === 1,
  SMS: (day) => [1, 15].includes(dayOfMonth(day)),
  RE: isFiscalEnd,
  REQ: (day) => [0, 13, 26, 39].some((weeks) => isFiscalEnd(day + 7 * weeks)),
};
for (const [letter, months] of Object.entries({ M: 1, Q: 3, A: 12 })) {
  IS_BOUNDARY[letter] = (day) => isOutermost(day, months, 1);
  IS_BOUNDARY[`${letter}S`] = (day) => isOutermost(day, months, -1);
  IS_BOUNDARY[`B${letter}`] = (day) => isOutermost(day, months, 1, isWeekday);
  IS_BOUNDARY[`B${letter}S`] = (day) => isOutermost(day, months, -1, isWeekday);
}

/** The label of each day, found by walking from the first of them. */
export function naiveLabels(days, isBoundary, count, { closed, label }) {
  const walk = (from, direction, steps) => {
    let day = from;
    for (let left = steps; left > 0; left -= Number(isBoundary(day))) day += direction;
    return day;
  };
  const first = Math.min(...days);
  const start = closed === 'left' ? walk(first + 1, -1, 1) : walk(walk(first - 1, 1, 1), -1, count);
  return days.map((day) => {
    let [from, to] = [start, walk(start, 1, count)];
    while (closed === 'left' ? day >= to : day > to) [from, to] = [to, walk(to, 1, count)];
    return dateOf(label === 'left' ? from : to);
  });
}
