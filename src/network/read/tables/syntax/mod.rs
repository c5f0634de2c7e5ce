//! From the text of a table to its header, rows and cells, whatever they mean.

mod head;
mod header;
pub mod matlab;
pub mod row;
pub mod table;
