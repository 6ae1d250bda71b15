export const ENDLESS = 'select count(*) from range(1000000000000) a(i) where i % 7 = 9 - i % 2';
