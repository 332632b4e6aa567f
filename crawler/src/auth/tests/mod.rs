mod guard;
mod login;
mod login_forms;
