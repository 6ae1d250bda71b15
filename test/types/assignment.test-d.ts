// The compiler remembers how a generic type varies from its first comparison, so this file must sort before the others.
import type { DStream, Schema, StreamTable, TableStream } from 'orcastream';

declare const stream: TableStream<{ n: 'INT' }>;
declare const table: StreamTable<{ n: 'INT' }>;
declare function schemaOf<S extends Schema>(table: StreamTable<S>): S;

// A typed stream serves as a loose one also after a table has been passed to a generic function.
schemaOf(table);
export const loose: [DStream, TableStream] = [stream, stream];
