// Every client of the protocol passes the scenarios of scenarios.json, by the same names.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { eventScenarios } from './scenarios/events.js';
import { failoverScenarios } from './scenarios/failover.js';
import { historyScenarios } from './scenarios/history.js';
import { requestScenarios } from './scenarios/requests.js';
import { backfillScenarios } from './scenarios/backfill.js';
import { sqlScenarios } from './scenarios/sql.js';
import { subscriptionScenarios } from './scenarios/subscriptions.js';

const listed = JSON.parse(readFileSync(new URL('./scenarios.json', import.meta.url), 'utf8'));
const scenarios = {
  ...requestScenarios,
  ...subscriptionScenarios,
  ...failoverScenarios,
  ...historyScenarios,
  ...eventScenarios,
  ...sqlScenarios,
  ...backfillScenarios,
};

describe('the protocol scenarios', () => {
  it('are those of the list', () => expect(Object.keys(scenarios)).toEqual(Object.keys(listed)));

  for (const [name, run] of Object.entries(scenarios)) it(`${name}: ${listed[name]}`, run);
});
