/** How often a row may be delivered when the process is killed and started again. */
export type DeliveryGuarantee = 'exactly-once' | 'at-least-once' | 'at-most-once';
