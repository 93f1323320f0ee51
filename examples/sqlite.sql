-- The queries behind sqlite.pclog. To record it again:
--   sqlite3 /tmp/shop.db "create table sales as select value id, value * value % 2003 customer,
--     value * 7 % 1000 price, printf('%.200c', 'x') note from generate_series(1, 60000);
--     create index by_customer on sales(customer)"
--   sudo pagecast record -o sqlite.pclog --path /tmp/shop.db --duration 3s &
--   sleep 2; sqlite3 /tmp/shop.db < sqlite.sql
pragma cache_size = 20;
select sum(price) from sales where customer between 0 and 100;
select sum(price) from sales where id < 12000 and rowid < 12000;
select max(price) from sales;
select sum(price) from sales where customer between 0 and 100;
select sum(price) from sales where id < 12000 and rowid < 12000;
select sum(price) from sales where customer between 50 and 200;
select max(price) from sales;
