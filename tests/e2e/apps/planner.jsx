// A React application with lazy client-side routes, controlled inputs, and one fault that needs both.
import { Suspense, lazy, useState } from "react";
import { createRoot } from "react-dom/client";
import { BrowserRouter, Link, Route, Routes, useNavigate, useParams } from "react-router";

function NewTrip({ add }) {
  const [trip, setTrip] = useState({ name: "", days: "" });
  const navigate = useNavigate();
  const field = (key) => ({ value: trip[key], onChange: (event) => setTrip({ ...trip, [key]: event.target.value }) });
  const save = (event) => {
    event.preventDefault();
    add(trip);
    navigate("/");
  };
  return (
    <form onSubmit={save}>
      <label>Name <input {...field("name")} /></label>
      <label>Days <input type="number" min="0" max="30" {...field("days")} /></label>
      <button disabled={!trip.name || !trip.days}>Save</button>
    </form>
  );
}

function Trip({ trips }) {
  const trip = trips[useParams().id];
  const [nights, setNights] = useState([]);
  if (!trip) return <p>There is no such trip.</p>;
  const countNights = () => setNights(trips.flatMap(({ days }) => new Array(days - 1).fill("night")));
  return <div onClick={countNights}>Count the nights: {nights.length}</div>;
}

const About = lazy(async () => ({ default: () => <p>We plan trips.</p> }));

function Planner() {
  const [trips, setTrips] = useState([{ name: "Oslo", days: 3 }]);
  const list = trips.map((trip, id) => <p key={id}><Link to={`/trips/${id}`}>{trip.name.slice(0, 20)}</Link></p>);
  return (
    <BrowserRouter>
      <nav><Link to="/">Trips</Link> <Link to="/new">New</Link> <Link to="/about">About</Link></nav>
      <Routes>
        <Route path="/" element={list} />
        <Route path="/new" element={<NewTrip add={(trip) => setTrips([trip, ...trips])} />} />
        <Route path="/trips/:id" element={<Trip trips={trips} />} />
        <Route path="/about" element={<Suspense><About /></Suspense>} />
      </Routes>
    </BrowserRouter>
  );
}

createRoot(document.querySelector("main")).render(<Planner />);
