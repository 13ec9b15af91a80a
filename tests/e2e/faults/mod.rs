//! A bad network, a killed process and a full disk. Each operation gives the right bytes or fails
//! clearly.

mod network;
mod process;
mod random;
