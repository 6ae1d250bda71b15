import { OrcaError, show } from '../../base/errors.js';
import { requireOption } from '../../base/options.js';
import { momentSinceEpoch, truncateMoment } from '../../data/temporal/moment.js';
import { isTemporal, isWide } from '../../data/types.js';
import { typeOfClass, type CEPEvent } from './event.js';
import type { EventSchema } from './event-schema.js';

/** The event with one field set to an engine's time, cut to the field's unit. A plain object need not have it. */
export function stamped(schema: EventSchema, given: unknown, name: string, time: bigint | undefined): CEPEvent {
  const { eventType } = Object(given) as Partial<CEPEvent>;
  if (typeof eventType !== 'string') return schema.accept(given);
  const type = typeOfClass(schema.get(eventType));
  const field = type.fields[type.find(name)] as (typeof type.fields)[number] | undefined;
  requireOption(field && isTemporal(field.type), `eventTimeField: ${type.signature} has no time named ${show(name)}`);
  if (time === undefined)
    throw new OrcaError('INVALID_STATE', 'eventTimeField: there is no time before the first event');
  const count = truncateMoment(momentSinceEpoch(time, 1), field.type)!;
  return schema.accept({ ...(given as object), [name]: field.present(isWide(field.type) ? count : Number(count)) });
}
