mod guard;
mod login;
